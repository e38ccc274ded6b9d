"""Every number that tunes the guidance, with its unit and its reason.

A name ends in its unit. One without is a count or a ratio. "Radians" are of the target's mean anomaly.
"""

from dataclasses import dataclass

__all__: list[str] = []


@dataclass(frozen=True)
class Tuning:
    # Work in a frame. A unit is about a thousand instructions.
    frame_work: int = 7500  # with one kernel slice beyond it, this fits the 40 ms budget on a slow board
    least_frame_work: int = 1000  # one slice; overruns halve the work down to this

    # When the plan in force is reviewed
    reviews_to_go: int = 40  # the next review is this fraction of the time left away
    reviews_an_orbit: int = 20  # and at least this often, so that errors grow little between two
    burn_settling_s: int = 2  # after a burn starts or ends, the filter knows what it did
    first_constrained_lead_s: int = 24  # a leg's first passively safe plan takes about this long to find
    longest_lead_s: int = 900  # from a review's data to the first burn that it may change
    least_leads_to_go: int = 16  # the lead is at most this fraction of the time left
    hover_outlook_orbits: float = 0.75  # in a hover, an exit within this calls for a transfer this long
    recovery_gain: float = 0.95  # a recovery plan must cut the miss to this share, or the old plan stands

    # The arrival's margins
    sigmas: float = 3.0  # of navigation and burn error that are kept in hand
    last_burns_share: float = 0.2  # of the tolerance, for the error of burns that nothing can correct
    least_tolerance_share: float = 0.2  # is left to aim in, however large those errors are
    least_tolerance_m: float = 1e-3  # a tolerance of zero cannot be flown
    least_tolerance_m_s: float = 1e-6
    band_price: float = 1.5  # m/s of fuel worth spending for each m/s of error beyond the inner box
    noise_sigmas: float = 2.0  # a predicted miss within this many of its own sigma is not chased
    kept_band_share: float = 0.7  # nor is one within this much of the band
    last_radians: float = 0.5  # this near the arrival, the miss that the plan chose may grow only ...
    last_growth_share: float = 0.15  # ... by this much of the band
    precision_share: float = 0.1  # of the band or the navigation error: finer corrections would chase noise
    least_thrust_reserve: float = 0.005  # of full thrust is held back, for mass flow within a burn
    most_thrust_reserve: float = 0.5
    burn_limit_factor: float = 1.2  # burn limits are narrowed by this times the burn error ...
    most_burn_limit_share: float = 0.3  # ... but by no more than this share

    # The margins on path constraints
    fresh_plan_factor: float = 1.35  # a new plan's margins over a kept plan's, so noise does not unseat it
    horizon_radians: float = 0.4  # an error may grow for this long; more than between two reviews
    least_margin_m: float = 0.05  # covers the search's tolerance when the errors are tiny
    cut_overshoot: float = 0.12  # a cutting plane keeps this share more margin, so that fewer are needed
    path_precision_share: float = 0.15  # of the least margin; a violation this deep is let stand
    least_path_precision_m: float = 0.01
    solver_tolerance_ratio: float = 3  # the solver is this much finer than that, so that passes can settle
    least_margin_share: float = 0.25  # when no plan keeps the margins, they are halved down to this
    margin_restore_horizons: float = 4  # and doubled again after this many horizons
    hover_kept_share: float = 0.04  # of the room in a hover region, as the margin of a plan in force
    hover_fresh_share: float = 0.16  # the same for a new plan
    hover_drift_share: float = 0.05  # the drift that is accepted in an orbit
    hover_precision_share: float = 0.2  # of the room stands for the band, which a hover does not have
    least_hover_room_m: float = 0.1
    slack_price: float = 10.0  # times the fastest anomaly rate: m/s for each metre of margin given up
    slack_radians: float = 0.8  # a chaser that is inside a margin has this long to get out
    violation_surcharge: float = 30.0  # on that price, once slack is more than the margin itself

    # Station keeping
    most_range_error: float = 0.05  # a camera's sigma, as a share of the range, beyond which it needs a burn
    watching_orbits: float = 2  # after the start or a burn, for the camera to learn what it can
    ranging_share: float = 0.0015  # of the range, by which that burn moves the chaser: eight times 40 arcsec
    hold_step_s: tuple[float, float] = (20.0, 600.0)  # the shortest and longest hop of a hold at a point
    hold_sag_share: float = 0.3  # of the position tolerance, for the sag between the ends of a hop
    hold_aim_share: float = 0.5  # of it, for the ends themselves; the rest is for navigation
    hold_search_s: float = 100  # from a hop's start to its first burn, if its plan must be passively safe
    hold_step_stops: float = 4  # a hop lasts at least this many times as long as stopping would
    loiter_share: float = 0.4  # of the range: the room for the periodic orbit that Hold moves onto
    fastest_loiter_rad_s: float = 0.02  # ten times any orbit's rate, so that it bounds nothing

    # A flight's nodes
    least_slots: int = 100  # with fewer, the grid itself costs over 1% in fuel
    constrained_slots: tuple[int, int] = (24, 40)  # least and most; each may need a row of its own
    slots_an_orbit: int = 8
    most_qp_slots: int = 200  # with the short slots at each end, this fits the QP
    end_slots: int = 64  # room for those short slots
    shortest_slot_burns: float = 3  # a slot holds at least this many smallest burns
    prompt_burn_lead_s: float = 5.0  # a node this soon lets a correction start at once
    roomy_slot_s: float = 20.0  # a node may leave the middle of a slot that is this long ...
    roomy_slot_burns: float = 10  # ... and this many times as long as all the burns
    recovery_precision_share: float = 0.02  # of the miss; a plan that cannot arrive needs no more

    # Plans made on the ground
    optimal_gap: float = 1e-6  # a plan this near its lower bound is called optimal
    default_spacings: int = 99  # with free times and a burn limit, burns are as far apart as default nodes
    time_refinements: int = 6  # under path constraints, free times halve the nodes' spacing so many times
    fine_spacings: int = 1000  # with no limit
    spacing_burns: float = 4  # and at least this many smallest burns apart

    # The nonlinear correction. A residual is the part of the miss that the linear problem did not expect.
    most_passes: int = 24
    healthy_ratio: float = 0.3  # a pass should cut the residual to this share
    stall_ratio: float = 0.8  # at free times, one that leaves this much has stopped converging
    rough_residual: float = 1000.0  # above this many precisions, a pass's small burns are not worth keeping
    first_surcharge: float = 3e-4  # on a change of burns, to stop the solver hopping between equal plans
    surcharge_growth: float = 4  # for each pass that stalls
    most_surcharge: float = 10.0
    free_passes: int = 5  # after these, a hover's insets may only grow, so that the passes must settle
    least_nodes: int = 8  # nodes are thinned when too many rows are active, down to this

    # The linear solver
    proven_gap: float = 1e-7
    keep_out_gap: float = 3e-3  # in flight; no such plan is proved, and the last digits are most of the work
    round_limit: int = 600  # of the exchange
    rounding_steps: int = 40  # to be rid of burns below the smallest ...
    careful_rounding_steps: int = 20  # ... of which these take one burn at a time
    fair_raise_burns: float = 10  # smallest burns; what a long step of rounding may add to the cost
    kept_energy_share: float = 0.99  # of each large burn is kept while the simplex places the small ones
    kept_fuel_share: float = 0.5  # of each of the simplex's burns is kept when the QP takes over again

    # The search for a plan with few burns
    spare_burns: int = 6  # beyond the limit are weighed one by one; any more are dropped by size
    scan_points: int = 48  # times at which each burn is tried
    most_sweeps: int = 60
    finest_stride_s: float = 0.1

    # The keep-out search
    local_gap: float = 1e-5  # of each trial's solves
    astray_ratio: float = 1.05  # a repaired plan that costs this much more calls for a new search
    astray_burns: float = 10  # smallest burns, allowed on top of that for rounding
    repair_steps: int = 5  # before that, it may come back by descending
    coarse_nodes: int = 100  # on more, a plan creeps along the zone in small burns for little gain
    guess_gap: float = 1e-2  # of a first guess's one solve
    unbeatable_gap: float = 0.01  # a plan this near the cost without the zone ends the search
    hopeful_steps: float = 20  # a descent is given up if this many more like its last would not be enough
    trial_descent: tuple[float, int] = (3e-4, 30)  # from each start; the best then gets the next
    thorough_descent: tuple[float, int] = (3e-5, 40)  # the least gain of a step, and the most steps
    flight_descent: tuple[float, int] = (0.02, 3)
    perturbed_descent: tuple[float, int] = (0.02, 6)  # a perturbed plan starts further from its optimum
    worthwhile_saving: float = 0.05  # in flight, a safe plan gives way to one that is this much cheaper
    costly_ratio: float = 2  # a plan this many times the cost without the zone calls for more starts
    max_failed_perturbations: int = 4  # in a row, once burns have begun; each can take 20 s
    elastic_price: float = 300.0  # times the mean motion: m/s for each metre by which a rule is broken
    exploring_price: float = 10.0  # its first value once there is a safe plan, so that a guess can cut ...
    elastic_price_growth: float = 1.5  # ... through to another way round; it grows by this at each step
    most_elastic_steps: int = 24
    elastic_stall_ratio: float = 0.95  # backing out ends when a step leaves this much of the slack
    swing_radii: float = 4  # the size of a swing out of the plane, in radii of the zone
    swing_steps: int = 3  # for which it biases the tangent planes, ...
    swing_fade: float = 0.6  # ... less by this ratio each time

    # The tube
    tube_lead_s: int = 2  # from the estimate that a burn is worked out from, to its earliest start
    tube_box_share: float = 0.9  # of the tolerance that the tube leaves, for the centre line to aim in
    tube_precision_share: float = 0.05


TUNING = Tuning()
