"""Read and check survey files, as the manual's "Survey data" describes."""

from bayes_ichthyo.survey.describe import describe_survey, survey_cautions, survey_overview
from bayes_ichthyo.survey.read import read_survey
from bayes_ichthyo.survey.spec import SurveySpec
from bayes_ichthyo.tables.column import Column
from bayes_ichthyo.tables.table import Table, read_table
from bayes_ichthyo.tables.table_spec import TableSpec

__all__ = [
    "Column",
    "SurveySpec",
    "Table",
    "TableSpec",
    "describe_survey",
    "read_survey",
    "read_table",
    "survey_cautions",
    "survey_overview",
]
