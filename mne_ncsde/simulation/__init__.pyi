from ._autoregressive import AR_MODELS, ar_psd, simulate_ar
from ._competitors import Estimate, fit_competitors
from ._eeg import ScalpTruth, simulate_raw
from ._study import Study, run_study

__all__ = [
    "AR_MODELS",
    "Estimate",
    "ScalpTruth",
    "Study",
    "ar_psd",
    "fit_competitors",
    "run_study",
    "simulate_ar",
    "simulate_raw",
]
