"""A [vehicle] in Basilisk: its rigid hub, gravity gradient and reaction wheels."""

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import GravityGradientEffector, reactionWheelStateEffector
from Basilisk.utilities import simIncludeRW
from dynamics import Dynamics
from hardware import NO_FORCE
from scipy.spatial.transform import Rotation

TOP_WHEEL_RATE = 600.0  # rad/s


class RigidDynamics(Dynamics):
    """The hub's origin is its centre of mass. `body` has the true mass, inertia, first attitude and rate."""

    def __init__(self, scenario, start_s, target_eci, chaser_eci, body):
        self.body, self.wheels = body, None
        super().__init__(scenario, start_s, target_eci, chaser_eci)

    def rotation(self):
        """The attitude, which takes body vectors to ECI, and the rate in body axes."""
        message = self.chaser.scStateOutMsg.read()
        return Rotation.from_mrp(message.sigma_BN), np.array(message.omega_BN_B)

    def wheel_momentum(self):
        speeds = self.wheels.rwSpeedOutMsg.read().wheelSpeeds[:3] if self.wheels else (0, 0, 0)
        return np.array(speeds) * (self.wheel_inertia if self.wheels else 0.0)

    def push(self, end_s, force_n, torque_n_m, wheel_torque_n_m, flow_kg_s, target_m_s2):
        """Fly on under this steady force and these torques, in body axes. Returns the force's delta-v."""
        span_s = end_s - self.time_s
        self.chaser.hub.mHub = mean_mass_kg = self.chaser_mass_kg - flow_kg_s * span_s / 2
        self.chaser_thrust.extForce_B = force_n.tolist()
        self.chaser_thrust.extTorquePntB_B = torque_n_m.tolist()
        if self.wheels:
            payload = messaging.ArrayMotorTorqueMsgPayload(motorTorque=(-wheel_torque_n_m).tolist())
            self.motors.write(payload, self._nanoseconds())
            self.wheels.UpdateState(self._nanoseconds())
        self.advance(end_s, NO_FORCE, 0.0, target_m_s2)
        self.chaser_mass_kg -= flow_kg_s * span_s
        return force_n * span_s / mean_mass_kg

    def _vehicle(self, scenario, table, state_eci):
        vehicle, thrust = super()._vehicle(scenario, table, state_eci)
        if table is scenario.chaser:
            hub, body = vehicle.hub, self.body
            hub.mHub, hub.IHubPntBc_B = body.mass_kg, body.inertia.tolist()
            hub.sigma_BNInit, hub.omega_BN_BInit = body.attitude.as_mrp().tolist(), body.rate.tolist()
            gradient = GravityGradientEffector.GravityGradientEffector()
            gradient.addPlanetName("earth")
            vehicle.addDynamicEffector(gradient)
            self.effectors.append(gradient)
            if scenario.vehicle.wheel_torque_n_m:
                self._add_wheels(scenario.vehicle, vehicle)
        return vehicle, thrust

    def _add_wheels(self, table, vehicle):
        self.wheel_inertia = table.wheel_momentum_n_m_s / TOP_WHEEL_RATE
        self.factory = simIncludeRW.rwFactory()
        for axis in np.eye(3).tolist():
            top_rpm = TOP_WHEEL_RATE * 30 / np.pi
            self.factory.create(
                "custom", axis, Js=self.wheel_inertia, u_max=table.wheel_torque_n_m, Omega_max=top_rpm
            )
        self.wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        self.factory.addToSpacecraft("wheels", self.wheels, vehicle)
        self.motors = messaging.ArrayMotorTorqueMsg().write(messaging.ArrayMotorTorqueMsgPayload())
        self.wheels.rwMotorCmdInMsg.subscribeTo(self.motors)
        self.effectors.append(self.wheels)
