from tests.support.shared_stack import client, stack  # noqa: F401
