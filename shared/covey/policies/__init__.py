"""The policies, which choose who does what. `covey.dispatch.board` is all that they can use."""

from covey.dispatch.board import Policy
from covey.model import PolicyName
from covey.policies.priority import PriorityPolicy

_POLICIES: dict[PolicyName, type[Policy]] = {
    "priority": PriorityPolicy,
}


def make_policy(name: PolicyName) -> Policy:
    return _POLICIES[name]()
