import sys

from microdart.cli import run_program

if __name__ == "__main__":
    sys.exit(run_program())
