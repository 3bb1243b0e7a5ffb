"""The heuristic: good plans early, and better ones for as long as it runs."""

from decomposition.heuristic.rounds import Round, RoundOutcome, improve, repair
from decomposition.heuristic.search import Search

__all__ = ["Round", "RoundOutcome", "Search", "improve", "repair"]
