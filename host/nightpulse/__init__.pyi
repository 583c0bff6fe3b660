# The public names. Type checkers read this file, and so does __init__.py.

from .analyses import analyze as analyze
from .analyses.merge import merge as merge
from .analyses.merge.hypnogram import carry_hypnogram as carry_hypnogram
from .analyses.vigilance import vigilance as vigilance
from .errors import InputError as InputError
from .formats import export as export
from .formats import read as read
from .formats.hypnograms import read_hypnogram as read_hypnogram
from .hypnogram import Hypnogram as Hypnogram
from .measures.beats.detection import detect_beats as detect_beats
from .measures.series.emd import eemd as eemd
from .measures.series.entropy import approximate_entropy as approximate_entropy
from .measures.series.entropy import sample_entropy as sample_entropy
from .measures.series.hilbert_huang import hilbert_spectrum as hilbert_spectrum
from .measures.series.hilbert_huang import marginal_spectrum as marginal_spectrum
from .measures.series.lyapunov import false_neighbours as false_neighbours
from .measures.series.lyapunov import largest_lyapunov as largest_lyapunov
from .measures.staging.model_file import read_stager as read_stager
from .measures.staging.sleep_statistics import sleep_statistics as sleep_statistics
from .recording import Channel as Channel
from .recording import Recording as Recording
from .report.export import save_figures as save_figures
from .stats.bayes import bayes_paired_t as bayes_paired_t
from .stats.bayes import bayes_signed_rank as bayes_signed_rank
from .study import run_study as run_study
from .study.staging.training import train_stager as train_stager

__version__: str
