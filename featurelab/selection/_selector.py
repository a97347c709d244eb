"""What the selectors share: a ranking of the columns, and how many of them are kept."""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from featurelab._arrays import Floats, Integers, Mask


class RankingSelector(SelectorMixin, BaseEstimator):
    feature_importances_: Floats
    order_: Integers
    n_features_: int

    def _keep_best(self, importances: Floats, count: int) -> None:
        self.feature_importances_ = importances
        self.order_ = np.argsort(-importances, kind="stable")
        self.n_features_ = int(np.clip(count, 1, len(importances)))

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        mask = np.zeros(self.n_features_in_, bool)
        mask[self.order_[: self.n_features_]] = True
        return mask

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
