"""The command's entry point. It imports nothing until it can catch Ctrl-C."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def main(argv: "Sequence[str] | None" = None) -> int:
    """Run a command and return its exit status. Without `argv`, also set up the whole process."""
    try:
        from etbridge.support import interrupts

        if argv is None:
            interrupts.listen()
        with interrupts.interruptible():
            from etbridge.cli.console import execute

            return execute(argv)
    except KeyboardInterrupt:
        return 130  # 128 + SIGINT, as shells report it
