"""Saved analyses of events."""

from typing import cast

from strawberry import ID

from server.schema.core.context import Info
from server.schema.core.roots import mutation, query
from server.schema.events.analyses import Analysis, AnalysisConnection, AnalysisInput, to_draft
from server.services.core.access import Scope
from server.services.events import analyses as service


@query("GET /analyses")
async def analyses(info: Info, first: int = 100, after: str | None = None) -> AnalysisConnection:
    """The saved analyses."""
    return cast(AnalysisConnection, await service.list_analyses(info.context.runtime, first, after))


@query("GET /analyses/{id}")
async def analysis(info: Info, id: ID) -> Analysis | None:
    """One saved analysis.

    Args:
        id: Its id.
    """
    return cast(Analysis | None, await service.find_analysis(info.context.runtime, id))


@mutation("POST /analyses", scope=Scope.IMPORT, status=201)
async def create_analysis(info: Info, input: AnalysisInput) -> Analysis:
    """Save an analysis under a new id.

    Args:
        input: What to save.
    """
    return cast(Analysis, await service.create_analysis(info.context.runtime, to_draft(input)))


@mutation("PUT /analyses/{id}", scope=Scope.IMPORT)
async def replace_analysis(info: Info, id: ID, input: AnalysisInput) -> Analysis:
    """Save an analysis over an earlier one.

    Args:
        id: Its id.
        input: All that it is to hold.
    """
    return cast(Analysis, await service.replace_analysis(info.context.runtime, id, to_draft(input)))


@mutation("DELETE /analyses/{id}", scope=Scope.IMPORT, status=204)
async def delete_analysis(info: Info, id: ID) -> bool:
    """Delete an analysis. The answer is always true; an unknown one is an error.

    Args:
        id: Its id.
    """
    await service.delete_analysis(info.context.runtime, id)
    return True
