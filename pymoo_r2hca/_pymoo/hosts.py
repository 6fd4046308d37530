"""What pymoo's other algorithms expect of a survival, beyond `rank` and `crowding`."""

from typing import Any

from pymoo.core.population import Population


def refuse_two_populations(algorithm: Any, arguments: tuple[Any, ...]) -> None:
    if arguments and isinstance(arguments[0], Population):
        host = "This algorithm" if algorithm is None else type(algorithm).__name__
        raise TypeError(
            f"{host} cannot take survival=R2HCASurvival(), because its survival must keep two "
            "populations. Use R2HCAEMOA, or one of NSGA2, NSGA3, UNSGA3, SMSEMOA, SPEA2, RVEA, "
            "NSDE, NSDER, GDE3, OmniOptimizer, DNSGA2, KGB and MixedVariableGA."
        )


def label_for_tournaments(survivors: Population) -> None:
    """SPEA2's and UNSGA3's tournaments each read a label of their own, of which the lower wins."""
    labels = [member.data for member in survivors.tolist()]
    merits = [(data["rank"], -data["crowding"]) for data in labels]
    places = {merit: place for place, merit in enumerate(sorted(set(merits)))}
    for data, merit in zip(labels, merits, strict=True):
        data["SPEA_F"] = data["dist_to_niche"] = places[merit]
