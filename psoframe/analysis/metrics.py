"""The former home of `Scores` and `FLOOR`. Import them from `scores` and `scale` instead."""

from psoframe.analysis.scale import FLOOR as FLOOR
from psoframe.analysis.scores import Scores as Scores
