"""From what was sequenced to the community: specimens, blanks, contaminants and unwanted taxa."""
