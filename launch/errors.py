"""What can go wrong, each with the exit code that it earns."""


class LaunchError(Exception):
    def __init__(self, message: str, exit_code: int = 1) -> None:
        super().__init__(message)
        self.exit_code = exit_code


class UsageError(LaunchError):
    def __init__(self, message: str) -> None:
        super().__init__(message, exit_code=2)


class ToolError(LaunchError):
    """Another program failed, perhaps only this once."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status
