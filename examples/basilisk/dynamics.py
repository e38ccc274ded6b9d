"""Both vehicles in Basilisk, under the scenario's forces.

Basilisk's wheel has no gravity field and no ephemeris, and its utilities for them download files. So none
of those is imported: the coefficients, the Sun, the Moon and the air's density come from Homing as numbers.
"""

import math

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import (
    dragDynamicEffector,
    eclipse,
    exponentialAtmosphere,
    extForceTorque,
    gravityEffector,
    radiationPressure,
    spacecraft,
    sphericalHarmonicsGravityModel,
    zeroWindModel,
)
from hardware import lvlh_axes

from ground.astro import sky
from ground.astro.atmosphere import density
from ground.astro.gravity import truncated
from ground.astro.orbit import EARTH_RADIUS, MU
from ground.scenario.physics import forces

EARTH_RATE = 7.292115e-5
MU_OF = {"earth": MU, "sun": 1.32712440041e20, "moon": 4.902800118e12}
ZONAL_FIELDS = {"j2": "2x0", "j6": "6x0"}
SKY_EVERY_S = 60  # Basilisk carries the Sun and the Moon on at their velocities in between


class Dynamics:
    """Basilisk's modules are updated by hand, so that a step can end wherever a valve moves."""

    def __init__(self, scenario, start_s, target_eci, chaser_eci):
        self.forces, self.start_s, self.time_s = forces(scenario), start_s, start_s
        self.planets = {name: messaging.SpicePlanetStateMsg() for name in MU_OF}
        self.bodies = [self._earth(), *map(self._body, ("sun", "moon") if self.forces.sun_and_moon else ())]
        self.has_sky = self.forces.sun_and_moon or scenario.target.sun_area_m2 or scenario.chaser.sun_area_m2
        self.first_angle = sky.earth_angle(self.forces.epoch, self.forces.ut1_minus_utc_s)
        self.sky_due_s = start_s
        # Python must hold every effector, or it is freed while Basilisk still points to it.
        self.effectors, self.surroundings = [], []
        self.target, self.target_thrust = self._vehicle(scenario, scenario.target, target_eci)
        self.chaser, self.chaser_thrust = self._vehicle(scenario, scenario.chaser, chaser_eci)
        self.chaser_mass_kg, self.thrusting = self.chaser.hub.mHub, False
        self._move_planets()
        self.modules = [self.target, self.chaser, *self.surroundings, *self.effectors]
        for module in self.modules:
            module.SelfInit()
            module.Reset(0)
        self._update()

    def states(self):
        """The target's and the chaser's, in ECI."""
        return _state(self.target), _state(self.chaser)

    def advance(self, end_s, force_n, flow_kg_s, target_m_s2):
        """Fly on under this steady LVLH thrust. Returns the delta-v that it gave the chaser."""
        span_s, was_thrusting = end_s - self.time_s, self.thrusting
        self.thrusting = force_n.any() or np.any(target_m_s2)
        mean_mass_kg = self.chaser_mass_kg - flow_kg_s * span_s / 2
        if self.thrusting or was_thrusting:
            target = _state(self.target)
            target[:3] += target[3:] * span_s / 2
            axes = lvlh_axes(target)
            self.chaser_thrust.extForce_N = (force_n @ axes).tolist()
            self.target_thrust.extForce_N = (
                (np.zeros(3) + target_m_s2) @ axes * self.target.hub.mHub
            ).tolist()
            self.chaser.hub.mHub = mean_mass_kg
            self.chaser_mass_kg -= flow_kg_s * span_s
        self.time_s = end_s
        self._update()
        self._move_planets()
        return force_n * span_s / mean_mass_kg

    def _nanoseconds(self):
        return round((self.time_s - self.start_s) * 1e9)

    def _update(self):
        now = self._nanoseconds()
        for module in self.modules:
            module.UpdateState(now)

    def _body(self, name):
        body = gravityEffector.GravBodyData()
        body.planetName, body.mu, body.isCentralBody = name, MU_OF[name], name == "earth"
        body.planetBodyInMsg.subscribeTo(self.planets[name])
        return body

    def _earth(self):
        earth, gravity = self._body("earth"), self.forces.gravity
        earth.radEquator, self.turns = EARTH_RADIUS, False
        if gravity != "point":
            terms = truncated(ZONAL_FIELDS.get(gravity, gravity), self.forces.coefficients)
            degree = terms[-1][0]
            cosines, sines = ([[0.0] * (n + 1) for n in range(degree + 1)] for _ in range(2))
            cosines[0][0] = 1.0
            for n, m, cosine, sine in terms:
                cosines[n][m], sines[n][m] = cosine, sine
            self.field = field = sphericalHarmonicsGravityModel.SphericalHarmonicsGravityModel()
            field.muBody, field.radEquator, field.maxDeg = MU, EARTH_RADIUS, degree
            field.cBar, field.sBar = cosines, sines
            earth.gravityModel, self.turns = field, terms[-1][1] > 0
        return earth

    def _move_planets(self):
        if self.turns or self.time_s == self.start_s:
            angle = self.first_angle + EARTH_RATE * self.time_s
            cos, sin, rate = math.cos(angle), math.sin(angle), EARTH_RATE * self.turns
            self._write(
                "earth",
                J20002Pfix=[[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]],
                J20002Pfix_dot=[[-rate * sin, rate * cos, 0], [-rate * cos, -rate * sin, 0], [0, 0, 0]],
            )
        if self.has_sky and self.time_s >= self.sky_due_s:
            self.sky_due_s += SKY_EVERY_S
            states = sky.sun_and_moon(self.forces.epoch, self.time_s)[0].tolist()
            for name, state in zip(("sun", "moon"), states, strict=True):
                self._write(
                    name, PositionVector=state[:3], VelocityVector=state[3:], J20002Pfix=np.eye(3).tolist()
                )

    def _write(self, name, **fields):
        payload = messaging.SpicePlanetStateMsgPayload(PlanetName=name, **fields)
        self.planets[name].write(payload, self._nanoseconds())

    def _vehicle(self, scenario, table, state_eci):
        vehicle, thrust = spacecraft.Spacecraft(), extForceTorque.ExtForceTorque()
        vehicle.hub.mHub = table.mass_kg or 1.0
        vehicle.hub.r_CN_NInit, vehicle.hub.v_CN_NInit = state_eci[:3].tolist(), state_eci[3:].tolist()
        vehicle.gravField.gravBodies = spacecraft.GravBodyVector(self.bodies)
        effectors = [thrust]
        if table.drag_area_m2 and scenario.environment.drag:
            effectors.append(self._drag(scenario, table, vehicle))
        if table.sun_area_m2:
            effectors.append(self._sunlight(table, vehicle))
        for effector in effectors:
            vehicle.addDynamicEffector(effector)
        self.effectors += effectors
        return vehicle, thrust

    def _drag(self, scenario, table, vehicle):
        """In one exponential about the target's perigee, which is not the table that Homing's truth uses."""
        air, wind = exponentialAtmosphere.ExponentialAtmosphere(), zeroWindModel.ZeroWindModel()
        height_m = min(scenario.target.elements.perigee_radius - EARTH_RADIUS, 2e6)
        air.planetRadius = EARTH_RADIUS + height_m
        air.baseDensity = density(height_m) * self.forces.density_scale
        air.scaleHeight = 5e4 / math.log(density(height_m) / density(height_m + 5e4))
        wind.setUseSpiceOmegaFlag(False)
        wind.setPlanetOmega_N([0, 0, EARTH_RATE])
        for model in air, wind:
            model.addSpacecraftToModel(vehicle.scStateOutMsg)
        wind.planetPosInMsg.subscribeTo(self.planets["earth"])
        self.surroundings += [air, wind]
        drag = dragDynamicEffector.DragDynamicEffector()
        drag.coreParams.projectedArea, drag.coreParams.dragCoeff = (
            table.drag_area_m2,
            table.drag_coefficient or 2.2,
        )
        drag.atmoDensInMsg.subscribeTo(air.envOutMsgs[0])
        drag.windVelInMsg.subscribeTo(wind.envOutMsgs[0])
        return drag

    def _sunlight(self, table, vehicle):
        shadow, pressure = eclipse.Eclipse(), radiationPressure.RadiationPressure()
        shadow.addSpacecraftToModel(vehicle.scStateOutMsg)
        shadow.addPlanetToModel(self.planets["earth"])
        shadow.sunInMsg.subscribeTo(self.planets["sun"])
        self.surroundings.append(shadow)
        pressure.area, pressure.coefficientReflection = table.sun_area_m2, 1.0
        pressure.sunEphmInMsg.subscribeTo(self.planets["sun"])
        pressure.sunEclipseInMsg.subscribeTo(shadow.eclipseOutMsgs[0])
        return pressure


def _state(vehicle):
    message = vehicle.scStateOutMsg.read()
    return np.array([*message.r_BN_N, *message.v_BN_N])
