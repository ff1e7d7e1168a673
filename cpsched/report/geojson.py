"""Crew routes and devices for a GIS, in the model's own coordinates."""

from typing import Any

from cpsched.arrays import Floats
from cpsched.network.streets import Place
from cpsched.report.geometry import Geometry
from cpsched.report.sheets import crew_stops
from cpsched.scenario.model import Scenario
from cpsched.schedule import Schedule


def routes_geojson(scenario: Scenario, schedule: Schedule) -> dict[str, Any]:
    """A model with no coordinates gives the same features with null geometries."""
    network, geometry = scenario.network, Geometry(scenario.network)

    def feature(shape: str, points: Floats, **properties: object) -> dict[str, Any]:
        drawn = None if geometry.is_sketch else {"type": shape, "coordinates": points.tolist()}
        return {"type": "Feature", "geometry": drawn, "properties": properties}

    features = []
    for route, stops in zip(schedule.routes, crew_stops(scenario, schedule), strict=True):
        names = [stop.device for stop in stops]
        features.append(
            feature(
                "LineString",
                geometry.route(scenario, route),
                kind="route",
                crew=stops[0].crew,
                devices=names,
            )
        )
        features += [
            feature(
                "Point",
                geometry.point(scenario.devices[s.position].place(network)),
                kind="device",
                crew=s.crew,
                step=s.step,
                device=s.device,
                action=s.action,
                minute=s.done,
                done=scenario.clock(s.done),
            )
            for s in stops
        ]
    if scenario.depot:
        depot = geometry.point(Place(False, network.nodes[scenario.depot]))
        features.append(feature("Point", depot, kind="depot", node=scenario.depot))
    return {"type": "FeatureCollection", "features": features}
