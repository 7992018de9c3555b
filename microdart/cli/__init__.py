"""The command line: options become calls here, and errors become messages."""

import errno
import gc
import io
import os
import sys
from collections.abc import Sequence

from microdart.cli.parser import build_parser
from microdart.messages import InputError
from microdart.running import interrupts

_NO_ROOM = {errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)}


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 2 for a mistake in the options or the input, 130 if interrupted, else 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack × or a letter of a user's label
            stream.reconfigure(errors="replace")
    with interrupts.listening():
        return _status_of(arguments)


def _status_of(arguments: Sequence[str] | None) -> int:
    try:
        try:
            args = build_parser().parse_args(arguments)
            args.command(args)
            sys.stdout.flush()
        finally:
            interrupts.last_chance()  # an error that follows Ctrl-C is its doing
    except InputError as error:
        return _fail(error.for_terminal, 2)
    except KeyboardInterrupt:
        return _fail("Interrupted. No results were written or changed.", 130)
    except MemoryError:
        return _fail("Out of memory. Test fewer ASVs with a higher --min-prevalence, or lower --jobs.", 1)
    except Exception as error:
        if _is_broken_pipe(error):  # as in `microdart inspect ... | head`
            _discard_output()
            return 0
        if (cause := _system_error(error)) is None:
            raise
        trouble = "The disk is full" if cause.errno in _NO_ROOM else f"{cause.filename}: {cause.strerror}"
        return _fail(f"{trouble}. No results were written or changed.", 1)
    return 0


def run_program() -> int:
    """`main`, for a process that does nothing else."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would spin beside the jobs
    # Collecting as often as usual takes a tenth of the time, and frees next to nothing.
    gc.set_threshold(2_000_000)
    status = main()
    gc.freeze()  # or Python goes through it all once more on its way out
    return status


def _is_broken_pipe(error: Exception) -> bool:
    """Windows reports one as an invalid argument, with no file."""
    is_windows_kind = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (is_windows_kind and _is_windows())


def _is_windows() -> bool:
    return sys.platform == "win32"


def _discard_output() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _system_error(error: BaseException | None) -> OSError | None:
    """Libraries wrap a failed write in errors of their own."""
    while error is not None:
        if isinstance(error, OSError) and (error.errno in _NO_ROOM or error.filename):
            return error
        error = error.__cause__ or error.__context__
    return None


def _fail(message: str, status: int) -> int:
    print(f"microdart: {message}", file=sys.stderr)
    return status
