"""scikit-learn's metadata routing, from a vote to its members."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn import config_context, get_config
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from featurelab._arrays import Integers
from featurelab.errors import FeaturelabError


def voting_method(member: Any) -> str:
    return "predict_proba" if hasattr(member, "predict_proba") else "predict"


def members_router(vote: Any, members: Sequence[Any]) -> MetadataRouter:
    router = MetadataRouter(owner=type(vote).__name__).add_self_request(vote)
    for number, member in enumerate(members):
        calls = MethodMapping().add(caller="fit", callee="fit")
        for caller in ("fit", "predict", "predict_proba", "score"):
            calls.add(caller=caller, callee=voting_method(member))
        router.add(method_mapping=calls, **{f"member {number}": member})
    return router


class MemberMetadata:
    """What one `method` of the vote was given. It uses `own` itself, with routing or not."""

    def __init__(
        self, vote: Any, method: str, n_rows: int, given: Mapping[str, Any], **own: Any
    ) -> None:
        self._config, self._n_rows = get_config(), n_rows
        self._metadata: dict[str, Any] = {}
        if self._config["enable_metadata_routing"]:
            process_routing(vote, method, **given)  # It refuses what no member requests.
            self._metadata = {k: v for k, v in {**own, **given}.items() if v is not None}
        elif given:
            raise FeaturelabError(
                f"{', '.join(given)} can reach the members of a vote only by metadata routing. "
                "Call sklearn.set_config(enable_metadata_routing=True) first."
            )

    def call(self, member: Any, method: str, rows: Integers | slice, *arguments: Any) -> Any:
        """Call a member's method, on any thread, with those `rows` of what it requests."""
        with config_context(**self._config):
            requested = {}
            if self._metadata:
                calls = MethodMapping().add(caller=method, callee=method)
                router = MetadataRouter(owner="a vote").add(method_mapping=calls, member=member)
                requested = router.route_params(caller=method, params=self._metadata).member[method]
            parts = {
                name: np.asarray(value)[rows] if np.shape(value)[:1] == (self._n_rows,) else value
                for name, value in requested.items()
            }
            return getattr(member, method)(*arguments, **parts)
