"""The estimators that a method can name, and what a page calls them."""

from featurelab.classifiers import SHALLOW, Recipe

NETWORKS = {
    "epochnet": Recipe("featurelab.deep.EpochNet"),
    "cnn1d": Recipe("featurelab.deep.CNN1D"),
    "mixsleepnet": Recipe("featurelab.deep.MixSleepNet"),
}
# These put each epoch in its context by themselves.
IN_CONTEXT = {
    "context-boost": Recipe("featurelab.classifiers.ContextBoost"),
    "linear-context": Recipe("featurelab.classifiers.LinearContext"),
    "adapted-default": Recipe("featurelab.sleep.staging.adapting.estimator.AdaptedDefault"),
}
# Fitting one of these takes about as long as a few passes over the table.
QUICK = ("lda", "logistic", "naive-bayes", "linear-context")
CLASSIFIERS = {
    **SHALLOW,
    "genetic-vote": Recipe("featurelab.classifiers.GeneticVoting"),
    **IN_CONTEXT,
    **NETWORKS,
}
SELECTORS = {
    "tsrfinca": Recipe("featurelab.selection.TSRFINCA"),
    "inca": Recipe("featurelab.selection.INCA"),
    "relieff": Recipe("featurelab.selection.ReliefF"),
    "nca": Recipe("featurelab.selection.NCA"),
    "anova": Recipe("sklearn.feature_selection.SelectKBest", {"k": 300}),
}
TRANSFORMS = {
    "standardize": Recipe("sklearn.preprocessing.StandardScaler"),
    "ranks": Recipe("sklearn.preprocessing.QuantileTransformer", {"n_quantiles": 100}),
    "pca": Recipe("sklearn.decomposition.PCA", {"n_components": 0.95}, standardize=True),
}
BALANCERS = ("undersample", "smote", "none")

_BARUA, _ABDULLA, _ZAN = "Barua et al. 2022", "Abdulla et al. 2023", "Zan and Yildiz 2023"
# A paper is credited with the step that it introduced, wherever that step runs.
FAMILY_WORDS = {
    "tetrolet": f"L-tetrolet ({_BARUA})",
    "milbp": f"MILBP ({_ABDULLA})",
    "patterns": f"local pattern ({_ZAN})",
}
WORDS = {
    "tree": "a decision tree",
    "lda": "linear discriminant analysis",
    "naive-bayes": "naive Bayes",
    "knn": "k nearest neighbours",
    "logistic": "logistic regression",
    "mlp": "a multilayer perceptron",
    "linear-svm": "a linear SVM",
    "quadratic-svm": "a quadratic SVM",
    "cubic-svm": "a cubic SVM",
    "bagged-trees": "bagged trees",
    "boosted-trees": "gradient boosting",
    "random-forest": "a random forest",
    "genetic-vote": f"a vote weighted by a genetic algorithm ({_ABDULLA})",
    "context-boost": "small networks and gradient boosting, in the context of the recording",
    "adapted-default": "the bundled model, adapted",
    "epochnet": f"EpochNet ({_ZAN})",
    "cnn1d": "a 13-layer CNN on the first channel (Salamatian and Khadem 2020)",
    "mixsleepnet": "MixSleepNet (Ji et al. 2024)",
    "tsrfinca": f"selection by TSRFINCA ({_BARUA})",
    "inca": "selection by INCA",
    "relieff": "selection by ReliefF",
    "nca": "selection by NCA",
    "anova": "selection by ANOVA",
    "standardize": "standardisation",
    "ranks": "each value's rank among the training values",
    "pca": "PCA",
}
