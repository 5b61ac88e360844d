"""Reads what an OPC UA server has recorded: the gap while we were away, or any span for a replay."""

import math
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from asyncua import ua
from asyncua.ua import uaerrors

from connectors.opcua.nodes import Requests, content, is_good, resolve
from connectors.opcua.values import Item, seconds
from connectors.readings import Reading

# What a server may answer to a span of history that is too long for it.
ASKED_TOO_MUCH = (
    TimeoutError,
    uaerrors.BadTimeout,
    uaerrors.BadResponseTooLarge,
    uaerrors.BadEncodingLimitsExceeded,
)

_READINGS_A_SLICE = 30_000  # if every node changed once a second
_SHORTEST_SLICE_S = 30.0
_INSTANT = 0.001  # puts readings in order that belong to the same moment
_MOST_EMPTY_PAGES = 100  # in a row
_GAVE_UP = ua.StatusCode(ua.UInt32(ua.StatusCodes.BadTimeout))
# The server had no continuation point to give, or has freed one to make room for a later request.
_NO_POINT = (ua.StatusCodes.BadNoContinuationPoints, ua.StatusCodes.BadContinuationPointInvalid)
_HISTORY_READ = 1 << ua.AccessLevel.HistoryRead


async def with_history(requests: Requests, items: list[Item], namespaces: list[str]) -> list[Item]:
    """Resolve the items' nodes, and return the items whose history the server offers."""
    for item in items:
        with suppress(ValueError):  # the feed will name it
            item.node = resolve(item.text, namespaces)
    levels = await _read(requests, items, ua.AttributeIds.AccessLevel)
    return [
        item for item, level in levels if isinstance(bits := content(level), int) and bits & _HISTORY_READ
    ]


async def unchanged_since(requests: Requests, items: list[Item], start: float, ahead: float) -> list[Reading]:
    """Return a reading at `start` for each item whose value last changed before it.

    Such a value held throughout the gap, though no record in the gap says so. `ahead` is how many seconds the
    server's clock is ahead of ours.
    """
    return [
        reading
        for item, value in await _read(requests, items, ua.AttributeIds.Value)
        if (seconds(value.SourceTimestamp) or math.inf) - ahead < start
        for reading in item.readings(value, start + _INSTANT, own_time=False)
    ]


async def read_gap(
    requests: Requests, items: list[Item], start: float, clock_ahead: float
) -> AsyncIterator[tuple[list[Reading], float, int]]:
    """Yield the history from `start` to the present in slices, so that a long gap need not fit in memory.

    Each slice is its readings in order of time, its end, and the number of items whose history failed in it.
    """
    span = max(_SHORTEST_SLICE_S, _READINGS_A_SLICE / len(items))
    reached_present = False
    while items and not reached_present:
        now = time.time()
        end = min(start + span, now)
        try:
            found, failed = await read_recorded(requests, items, start + clock_ahead, end + clock_ahead)
        except (ua.UaError, TimeoutError) as error:
            if isinstance(error, ASKED_TOO_MUCH) and end - start > 4 * _SHORTEST_SLICE_S:
                span = (end - start) / 4
                continue
            found, failed = {}, dict.fromkeys(items, _GAVE_UP)  # it must not keep us from the live values
        reached_present = end == now
        readings = [reading for item in failed for reading in item.unknown(start + 2 * _INSTANT)]
        items = [item for item in items if item not in failed]
        for item in items:
            for value in found[item]:
                if start < (moment := time_of(value) - clock_ahead) <= end:
                    readings += item.readings(value, moment, own_time=True)
        yield sorted(readings, key=lambda reading: reading.time), end, len(failed)
        start = end


def time_of(value: ua.DataValue) -> float:
    return seconds(value.SourceTimestamp) or seconds(value.ServerTimestamp) or 0.0


async def _read(
    requests: Requests, items: list[Item], attribute: ua.AttributeIds
) -> list[tuple[Item, ua.DataValue]]:
    nodes = {item: item.node for item in items if item.node}
    return list(zip(nodes, await requests.read(list(nodes.values()), attribute), strict=True))


async def read_recorded(
    requests: Requests, items: list[Item], start: float, end: float
) -> tuple[dict[Item, list[ua.DataValue]], dict[Item, ua.StatusCode]]:
    """Return each item's values from `start` to `end`, and the status of those whose history failed."""
    details = ua.ReadRawModifiedDetails(
        IsReadModified=False,
        StartTime=datetime.fromtimestamp(start, UTC),
        EndTime=datetime.fromtimestamp(end + 0.001, UTC),  # the end itself is left out
        NumValuesPerNode=0,  # all: at a limit of ours, some servers stop without a continuation point
        ReturnBounds=False,
    )
    found: dict[Item, list[ua.DataValue]] = {}
    failed: dict[Item, ua.StatusCode] = {}
    waiting, at_once = list(items), len(items)
    while waiting:
        group, waiting = waiting[:at_once], waiting[at_once:]
        values, statuses = await _read_to_the_end(requests, details, group)
        # A server need keep only one continuation point (OPC 10000-4, 7.9). The nodes for which it had none
        # left are read again from their start, no more at once than it has just managed.
        crowded_out = [
            item for item, status in statuses.items() if status.value in _NO_POINT and len(group) > 1
        ]
        if crowded_out:
            waiting, at_once = crowded_out + waiting, max(1, len(group) - len(crowded_out))
        found |= values
        failed |= {item: status for item, status in statuses.items() if item not in crowded_out}
    return found, failed


async def _read_to_the_end(
    requests: Requests, details: ua.ReadRawModifiedDetails, items: list[Item]
) -> tuple[dict[Item, list[ua.DataValue]], dict[Item, ua.StatusCode]]:
    """Read these items together, page after page, until none has a continuation point."""
    found: dict[Item, list[ua.DataValue]] = {item: [] for item in items}
    failed: dict[Item, ua.StatusCode] = {}
    empty_pages: Counter[Item] = Counter()
    pages: list[tuple[Item, bytes | None]] = [(item, None) for item in items]
    while pages:
        results = await requests.in_chunks(pages, partial(_read_pages, requests, details))
        asked, pages = pages, []
        for (item, _), result in zip(asked, results, strict=True):
            values = getattr(result.HistoryData, "DataValues", None) or []
            found[item] += values
            # A server that ran out of time sends no values, and a point from which to go on.
            empty_pages[item] = 0 if values else empty_pages[item] + 1
            if not is_good(result.StatusCode) and result.StatusCode.value != ua.StatusCodes.BadNoData:
                failed[item] = result.StatusCode
            elif result.ContinuationPoint and empty_pages[item] > _MOST_EMPTY_PAGES:
                failed[item] = _GAVE_UP
            elif result.ContinuationPoint:
                pages.append((item, result.ContinuationPoint))
    return found, failed


async def _read_pages(
    requests: Requests, details: ua.ReadRawModifiedDetails, pages: list[tuple[Item, bytes | None]]
) -> list[ua.HistoryReadResult]:
    return await requests.client.uaclient.history_read(
        ua.HistoryReadParameters(
            HistoryReadDetails=details,
            TimestampsToReturn=ua.TimestampsToReturn.Source,
            ReleaseContinuationPoints=False,
            NodesToRead=[ua.HistoryReadValueId(NodeId=item.node, ContinuationPoint=at) for item, at in pages],
        )
    )
