"""Policy files: JSON with a format version and a checksum."""

import hashlib
import json
import os
from typing import Any

from ..core.errors import file_error
from ..core.policy import Policy
from .text_files import read_text, user_path, write_text

FORMAT, VERSION = "pomdp-planner-policy", 1
_MAX_BYTES = 500_000_000


def save_policy(policy: Policy, path: str | os.PathLike[str]) -> None:
    nodes = [
        [action, sorted(successors.items())]
        for action, successors in zip(policy.actions, policy.successors, strict=True)
    ]
    body = {"fingerprint": policy.fingerprint, "actions": policy.action_names, "nodes": nodes}
    content = {"format": FORMAT, "version": VERSION, "checksum": _checksum(body), **body}
    write_text(user_path(path), json.dumps(content, separators=(",", ":")) + "\n")


def load_policy(path: str | os.PathLike[str]) -> Policy:
    text = read_text(user_path(path), "a policy", _MAX_BYTES)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise file_error(path, f"not a policy, or cut short: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise file_error(path, f"not a policy: its 'format' is not '{FORMAT}'")
    if (version := content.get("version")) != VERSION:
        raise file_error(path, f"has version {version!r}, and this release reads {VERSION}")
    body = {key: content.get(key) for key in ("fingerprint", "actions", "nodes")}
    if content.get("checksum") != _checksum(body):
        raise file_error(path, "damaged: its content does not match its checksum")
    try:
        return _policy(**body)
    except (TypeError, ValueError) as error:
        raise file_error(path, f"damaged: {error}") from None


def _checksum(body: dict[str, Any]) -> str:
    """Of the content, not of the text, so that reformatting does no harm."""
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _policy(fingerprint: Any, actions: Any, nodes: Any) -> Policy:
    def index(value: Any, count: int, kind: str) -> int:
        if type(value) is not int or not 0 <= value < count:
            raise ValueError(f"there is no {kind} {value!r}")
        return value

    return Policy(
        str(fingerprint),
        tuple(map(str, actions)),
        tuple(index(action, len(actions), "action") for action, _ in nodes),
        tuple(
            {seen: index(child, len(nodes), "node") for seen, child in successors}
            for _, successors in nodes
        ),
    )
