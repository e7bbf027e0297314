"""Simulated stocks and surveys, to test the estimators and to plan a survey."""

from bayes_ichthyo.simulate.hourly import hourly_survey
from bayes_ichthyo.simulate.scenario import SCENARIOS, Scenario, SimulatedSurvey
from bayes_ichthyo.simulate.studies import Study, study

__all__ = ["SCENARIOS", "Scenario", "SimulatedSurvey", "Study", "hourly_survey", "study"]
