"""--confirm: the findings of an earlier run, tested in this study."""
