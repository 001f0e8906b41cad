//! What a new station's configuration takes from the network's scenario, so that the station needs
//! no copy of the roads.

use swapgrid_model::{Curve, CurveForm, Soc};
use swapgrid_scenario::tidy;
use swapgrid_solver::Scenario;

use crate::Error;
use crate::files::quoted;

/// All of `station.toml` but its `[nats]` table.
pub fn describe(scenario: &Scenario, id: &str, node: Option<&str>) -> Result<String, Error> {
    let listed = scenario.stations.iter().find(|station| station.id == id);
    let name = &scenario.name;
    let node = match (node, listed) {
        (Some(node), _) => scenario.roads.find(node).ok_or_else(|| {
            Error::Input(format!("--node: `{node}` is not on the roads of {name}; see --scenario"))
        })?,
        (None, Some(station)) => station.node,
        (None, None) => {
            return Err(Error::Input(format!("{name} lists no station `{id}`; give --node")));
        }
    };
    let (pack, costs) = (&scenario.rules.pack, &scenario.rules.costs);
    let levels: Vec<_> = pack.levels.iter().map(|level| tidy(level.pct())).collect();
    let limits = listed.into_iter().flat_map(|station| {
        let charger = station.charger.map(|kw| format!("charger_kw = {}\n", quoted(kw.0)));
        let site = station.site.map(|kw| format!("site_kw = {}\n", quoted(kw.0)));
        [charger, site, station.bays.map(|bays| format!("bays = {bays}\n"))]
    });
    Ok(format!(
        "id = {}\nnode = {}\ncurrency = {}\ndata = \"data\"\n\n\
         # The packs that a new database starts with.\n\
         # packs = [{{ serial = \"P1\", soc_pct = 100 }}, {{ serial = \"P2\", soc_pct = 60 }}]\n\n\
         # Where slots, charger_kw, site_kw or bays is not given, there is no such limit.\n\
         [station]\n{}\n\
         [battery]\ncapacity_kwh = {}\nlevels_pct = {}\n{}\n\n\
         # What a walk-in pays.\n\
         [rates]\ncharging_per_hour = {}\nenergy_per_kwh = {}\nper_swap = {}\n\n\
         [access]\ntokens_file = \"tokens.toml\"\n\n",
        quoted(id),
        quoted(scenario.roads.node(node).id.as_str()),
        quoted(scenario.currency.as_str()),
        limits.flatten().collect::<String>(),
        quoted(pack.curve.capacity().0),
        quoted(levels),
        curve(&pack.curve),
        quoted(costs.charging_per_hour.0),
        quoted(costs.energy_per_kwh.0),
        quoted(costs.per_swap.0),
    ))
}

fn curve(curve: &Curve) -> String {
    let (key, value): (_, fn(f64, f64) -> f64) = match curve.form() {
        CurveForm::Hours => ("curve_hours", |kw, kwh| kwh / kw),
        CurveForm::Kw => ("curve_kw", |kw, _| kw),
    };
    let point =
        |soc: Soc| vec![tidy(soc.pct()), tidy(value(curve.power(soc).0, curve.capacity().0))];
    // A step has a value on each side.
    let sides = curve.corners().flat_map(|soc| [Soc(soc.0.next_down().max(0.0)), soc]);
    let mut points: Vec<_> = sides.map(point).collect();
    points.dedup();
    format!("{key} = {}", quoted(points))
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use swapgrid_model::Kwh;
    use swapgrid_scenario::BatteryFile;

    use super::*;

    #[test]
    fn a_curve_is_written_as_it_was_given_with_its_steps() {
        let stepped = [(0.0, 50.0), (57.0, 120.5), (57.0, 70.0), (100.0, 7.0)];
        for (form, points) in [(CurveForm::Hours, Curve::PAPER), (CurveForm::Kw, stepped)] {
            let given = Curve::new(form, &points, Kwh(73.0)).unwrap();
            let text = format!("capacity_kwh = 73\n{}", curve(&given));
            let read = toml::from_str::<BatteryFile>(&text).unwrap().curve(Path::new("")).unwrap();
            assert_eq!(read, given, "{text}");
        }
    }
}
