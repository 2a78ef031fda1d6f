"""Cases join the wings: tables in, results out."""

from genfolio._tables import Case
from genfolio.cases._fleet.answer import FleetChoice, FleetRecommendation
from genfolio.cases._fleet.case import FleetCase
from genfolio.cases._fleet.model import DriverFit
from genfolio.cases._fleet.simulation import FleetSimulation
from genfolio.cases._hourly.case import HourlyCase
from genfolio.cases._locate import read_case
from genfolio.cases._mix.answer import HourlyMixRecommendation, MixRecommendation
from genfolio.cases._mix.capacities import HourlyMixCheck, HourlyMixModel
from genfolio.cases._mix.case import MixCase
from genfolio.cases._mix.choice import MixModel, MixRegret
from genfolio.cases._mix.simulation import MixCosts
from genfolio.cases._projects.answer import ProjectsRecommendation
from genfolio.cases._projects.case import ProjectsCase
from genfolio.cases._projects.pricing import Price
from genfolio.cases._projects.simulation import ProjectMarket, ProjectReturns
from genfolio.cases._system.case import SystemCase
from genfolio.cases._system.simulation import SystemScenarios

__all__ = [
    "Case",
    "DriverFit",
    "FleetCase",
    "FleetChoice",
    "FleetRecommendation",
    "FleetSimulation",
    "HourlyCase",
    "HourlyMixCheck",
    "HourlyMixModel",
    "HourlyMixRecommendation",
    "MixCase",
    "MixCosts",
    "MixModel",
    "MixRecommendation",
    "MixRegret",
    "Price",
    "ProjectMarket",
    "ProjectReturns",
    "ProjectsCase",
    "ProjectsRecommendation",
    "SystemCase",
    "SystemScenarios",
    "read_case",
]
