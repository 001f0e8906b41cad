//! The columns that several kinds of file have, under their usual names.

use crate::table::Field;

pub(crate) const ORIGIN: Field = Field::new(
    "origin",
    "origin from fromnode fromid fromnodeid originnode originid originzone fromzone ozoneid source \
     sourcenode sourceid src startnode initnode tail anode nodea node1 orig start o u von \
     起点 起点节点 出发地 起始节点 始发地 入口",
);

pub(crate) const DESTINATION: Field = Field::new(
    "destination",
    "destination to tonode toid tonodeid destinationnode destinationid destinationzone tozone \
     dzoneid target targetnode targetid dst endnode termnode head bnode nodeb node2 dest end d v \
     nach 终点 终点节点 目的地 终止节点 到达地 出口",
);

pub(crate) const COUNT: Field = Field::new(
    "count",
    "vehicles vehiclecount numberofvehicles numvehicles cars trips flow volume demand quantity qty \
     anzahl 数量 车辆数 流量 交通量",
);
