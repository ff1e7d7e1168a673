"""Stands in for ``assessment.result`` while its importers move."""

from cpsched.assessment.result import *  # noqa: F403
from cpsched.assessment.storing import result_from_json as result_from_json
from cpsched.assessment.storing import result_json as result_json
