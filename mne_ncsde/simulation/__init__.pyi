from ._signals import AR_MODELS, ScalpTruth, ar_psd, simulate_ar, simulate_raw
from ._study import Estimate, Study, fit_competitors, run_study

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
