"""A plan as a DJI WPML archive, for DJI Pilot 2. It holds the route twice: to be edited, and to be flown."""

import io
import zipfile

from ..plans import Plan
from .markup import Node, kml_document
from .stops import TOP_SPEED_M_S, Stop, route_cautions, stops_of

_APP = "DJI Pilot 2"
_NAMESPACE = "http://www.dji.com/wpmz/1.0.3"
_STOP = "toPointAndStopWithDiscontinuityCurvature"
_LEAST_CLIMB_M, _LEAST_RETURN_HEIGHT_M = 2.0, 20
# The aircraft and its camera. 65534 stands for a payload of another make.
_MODELS = {"M300": (60, 65534), "M350": (89, 65534), "M30": (67, 52), "M3E": (77, 66), "M3D": (91, 80)}


def write(plan: Plan) -> bytes:
    """Return the archive. The same plan always gives the same bytes."""
    stops = stops_of(plan, app=_APP)
    config, buffer = _config(plan, stops), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, folder in (("template.kml", _template(stops)), ("waylines.wpml", _waylines(plan, stops))):
            entry = zipfile.ZipInfo(f"wpmz/{name}")
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            text = kml_document([*config, ("Folder", folder)], wpml=_NAMESPACE)
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def cautions(plan: Plan) -> tuple[str, ...]:
    """Return what the file cannot say."""
    request = plan.scene.request
    ending = "returns to the home point and lands" if request.land else "hovers at the last waypoint"
    return (
        f"The route is for the {request.aircraft.dji_model} (dji_model in the aircraft's settings) in {_APP}. "
        "DJI Fly does not take it, and it holds no fence.",
        f"If the link is lost the aircraft finishes the route. At the end it {ending}. "
        f"Check that the app has kept this, and the return-to-home height of {_return_height_m(plan)} m.",
        *route_cautions(plan, app=_APP),
    )


def _return_height_m(plan: Plan) -> int:
    return max(plan.return_height_m or 0, _LEAST_RETURN_HEIGHT_M)


def _wpml(**fields: str | float | list[Node]) -> list[Node]:
    return [(f"wpml:{name}", content) for name, content in fields.items()]


def _config(plan: Plan, stops: list[Stop]) -> list[Node]:
    request = plan.scene.request
    drone, payload = _MODELS[request.aircraft.dji_model]
    return _wpml(
        missionConfig=_wpml(
            flyToWaylineMode="safely",
            # autoLand would come down at the last waypoint, which may be over the sea.
            finishAction="goHome" if request.land else "noAction",
            # The route keeps clear of the ship and ends near the pilot. The straight way home does neither.
            exitOnRCLost="goContinue",
            executeRCLostAction="hover",
            takeOffSecurityHeight=max(stops[0].height_above_takeoff_m, _LEAST_CLIMB_M),
            globalTransitionalSpeed=min(plan.waypoints[0].speed_m_s, TOP_SPEED_M_S),
            globalRTHHeight=_return_height_m(plan),
            droneInfo=_wpml(droneEnumValue=drone, droneSubEnumValue=0),
            payloadInfo=_wpml(payloadEnumValue=payload, payloadSubEnumValue=0, payloadPositionIndex=0),
        )
    )


def _template(stops: list[Stop]) -> list[Node]:
    folder = _wpml(
        templateType="waypoint",
        templateId=0,
        waylineCoordinateSysParam=_wpml(
            coordinateMode="WGS84", heightMode="relativeToStartPoint", positioningType="GPS"
        ),
        autoFlightSpeed=_usual_speed_m_s(stops),
        globalHeight=stops[0].height_above_takeoff_m,
        caliFlightEnable=0,
        gimbalPitchMode="manual",
        globalWaypointHeadingParam=_heading(),
        globalWaypointTurnMode=_STOP,
        globalUseStraightLine=1,
    )
    for index, stop in enumerate(stops):
        fields = _wpml(
            ellipsoidHeight=stop.height_above_takeoff_m,
            height=stop.height_above_takeoff_m,
            waypointSpeed=stop.onward_speed_m_s,
            useGlobalHeight=0,
            useGlobalSpeed=0,
            useGlobalHeadingParam=1,
            useGlobalTurnParam=1,
            useStraightLine=1,
        )
        folder.append(_placemark(index, stop, fields))
    return folder


def _waylines(plan: Plan, stops: list[Stop]) -> list[Node]:
    folder = _wpml(
        templateId=0,
        executeHeightMode="relativeToStartPoint",
        waylineId=0,
        distance=round(sum(stop.onward_m for stop in stops), 1),
        duration=round(plan.duration_s, 1),
        autoFlightSpeed=_usual_speed_m_s(stops),
    )
    for index, stop in enumerate(stops):
        fields = _wpml(
            executeHeight=stop.height_above_takeoff_m,
            waypointSpeed=stop.onward_speed_m_s,
            waypointHeadingParam=_heading(waypointHeadingAngleEnable=0),
            waypointTurnParam=_wpml(waypointTurnMode=_STOP, waypointTurnDampingDist=0),
            useStraightLine=1,
        )
        folder.append(_placemark(index, stop, fields))
    return folder


def _usual_speed_m_s(stops: list[Stop]) -> float:
    return max(stops[0].onward_speed_m_s, 1.0)


def _heading(**more: int) -> list[Node]:
    return _wpml(
        waypointHeadingMode="followWayline",
        waypointHeadingAngle=0,
        waypointPoiPoint="0.000000,0.000000,0.000000",
        **more,
        waypointHeadingPathMode="followBadArc",  # DJI's word for the shorter way round
        waypointHeadingPoiIndex=0,
    )


def _placemark(index: int, stop: Stop, fields: list[Node]) -> Node:
    hover = _wpml(
        actionGroupId=index,
        actionGroupStartIndex=index,
        actionGroupEndIndex=index,
        actionGroupMode="sequence",
        actionTrigger=_wpml(actionTriggerType="reachPoint"),
        action=_wpml(actionId=0, actionActuatorFunc="hover", actionActuatorFuncParam=_wpml(hoverTime=stop.hold_s)),
    )
    point: Node = ("Point", [("coordinates", f"{stop.lon:.8f},{stop.lat:.8f}")])
    return "Placemark", [point, *_wpml(index=index), *fields, *_wpml(actionGroup=hover)]
