"""Every feature against one phenotype. Needs: pip install ".[sklearn]"

The data are the Wisconsin diagnostic breast cancer measurements of Wolberg, Street and
Mangasarian, which scikit-learn ships.
"""

from sklearn.datasets import load_breast_cancer
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import micscan
from micscan.compat.sklearn import mic_classif

if __name__ == "__main__":
    features, benign = load_breast_cancer(return_X_y=True, as_frame=True)

    pairs = micscan.all_pairs(features, benign.rename("benign"))
    print(f"{len(pairs)} of {features.shape[1]} features depend on the diagnosis. The best:")
    print(pairs[["x", "mic_e", "q_value", "spearman"]].head().to_string(index=False))

    # Within the pipeline, features are chosen from each fold's training samples alone.
    model = make_pipeline(SelectKBest(mic_classif, k=5), StandardScaler(), LogisticRegression())
    accuracy = cross_val_score(model, features, benign).mean()
    print(f"\nCross-validated accuracy with the best five: {accuracy:.3f}")
