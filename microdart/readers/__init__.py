"""From files to a Study. This is the only part of microdart that knows about formats.

`formats/` turns bytes into tables, matrices, sequences and trees, and knows nothing of their
purpose. The modules here pick those that fit each input, check them, and match their IDs.
"""
