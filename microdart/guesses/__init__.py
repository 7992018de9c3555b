"""Whatever is guessed about the sample sheet: lab controls, codes, subjects, twins and batches.

A check is a function from `Analysed` to notes. `checks.py` lists them.
"""
