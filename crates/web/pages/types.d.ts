// What the pages read of the server's JSON. `proto/swapgrid/v1` says what each field means. Only
// the type checker reads this file; it is not served.

/** RFC 3339. */
export type Timestamp = string;
/** In kilometres on the plane of the map, or in pixels. */
export type Point = [number, number];

export interface ProblemDetails {
  /** 0 where the server gave no answer, and absent where a page checked a field itself. */
  status?: number;
  field?: string | null;
  detail: string;
}

export type Status =
  | "direct"
  | "assigned"
  | "unreachable"
  | "no_stock"
  | "completed"
  | "cancelled"
  | "no_show"
  | "interrupted";

export interface Trip {
  soc_pct: number;
  depart: Timestamp | null;
  vehicle: string;
}

export interface Reservation {
  id: string;
  status: Status;
  trip: Trip;
  origin: string;
  destination: string;
  legs: Leg[];
  arrival: Timestamp | null;
  destination_soc_pct: number | null;
  detour_km: number;
  price: number;
  currency: string;
  cost: Cost | null;
  advice: Advice | null;
  swaps: Swap[];
  history: Change[];
  route: Waypoint[];
}

export interface Leg {
  station: string;
  node: string;
  level_pct: number;
  arrival: Timestamp;
  arrival_soc_pct: number;
  wait_minutes: number;
  hold_until: Timestamp | null;
  state: "quoted" | "promised" | "swapped" | "released";
  promise: string;
}

export interface Cost {
  total: number;
  detour: number;
  recharge: number;
  residual: number;
}

export interface Advice {
  message: string;
  soc_needed_pct: number | null;
  depart_after: Timestamp | null;
}

export interface Swap {
  promise: string;
  time: Timestamp;
  handed_in: PackReading;
  handed_out: PackReading;
  bill: number;
}

export interface PackReading {
  serial: string;
  soc_pct: number;
  soh_pct: number | null;
}

export interface Change {
  time: Timestamp;
  status: Status;
  message: string;
}

export interface Waypoint {
  node: string;
  km: number;
  soc_pct: number;
}

export type Verdict =
  | "chosen"
  | "dearer"
  | "taken"
  | "no_pack"
  | "offline"
  | "declined"
  | "out_of_reach"
  | "too_far_from_destination";

export interface Choice {
  station: string;
  verdict: Verdict;
  level_pct: number | null;
  cost: number | null;
  station_price: number;
}

export interface Explanation {
  reservation: Reservation;
  choices: Choice[];
}

export interface Network {
  name: string;
  currency: string;
  levels_pct: number[];
  reserve_pct: number;
  nodes: { id: string; name: string }[];
  roads: { from: number; to: number }[];
  partial: boolean;
}

export interface Topology {
  /** `points` are in the order of the nodes. */
  drawing: { network: Network; points: (Point | null)[]; is_geographic: boolean };
  role: "fleet" | "operator" | "admin";
  has_station_consoles: boolean;
}

export interface Station {
  id: string;
  node: string;
  online: boolean;
  silent_seconds: number | null;
  inventory: Inventory | null;
  swaps: number;
  billed: number;
  price: number;
}

export interface Inventory {
  packs: number;
  promised: number;
  ready: LevelStock[];
  charging: number;
  power_kw: number;
  site_limit_kw: number | null;
  draining: boolean;
}

export interface LevelStock {
  level_pct: number;
  packs: number;
}

export interface Summary {
  reservations: Record<Status, number>;
  cost: Cost;
  full_packs_cost: number;
  swaps_by_level: LevelStock[];
}

export interface PackMove {
  time: Timestamp;
  arrived: boolean;
  soc_pct: number;
}

export interface AgentStatus {
  station: string;
  time: Timestamp;
  inventory: Inventory;
  swaps: number;
  billed: number;
  currency: string;
  unacknowledged: number;
  broker_connected: boolean;
  hardware_connected: boolean;
  warnings: string[];
}

export type SlotCondition =
  | "empty"
  | "ready"
  | "charging"
  | "waiting"
  | "swapping"
  | "quarantined"
  | "worn"
  | "out_of_service"
  | "faulted";

export interface SlotView {
  slot: number;
  condition: SlotCondition;
  pack: PackReading | null;
  target_pct: number | null;
  power_kw: number;
  promise: string;
}

export interface PromiseView {
  promise: string;
  reservation: string;
  vehicle: string;
  level_pct: number;
  due: Timestamp;
  slot: number;
  ready: Timestamp;
  delay_seconds: number;
  incoming_soc_pct: number;
}

export interface ChargingSchedule {
  time: Timestamp;
  periods: ChargingPeriod[];
  prices: TimedValue[];
  site_limits: TimedValue[];
  energy_kwh: number;
  energy_cost: number | null;
  peak_kw: number;
  draw: TimedValue[];
}

export interface ChargingPeriod {
  slot: number;
  pack: string;
  promise: string;
  start: Timestamp;
  end: Timestamp;
  kw: number;
  target_pct: number;
}

export interface TimedValue {
  start: Timestamp;
  end: Timestamp;
  value: number;
}

export interface SwapRecord {
  number: number;
  swap: Swap;
  reservation: string;
  vehicle: string;
}

export interface Consequences {
  broken: string[];
  delayed: string[];
}

export type ReservationPath = `v1/reservations/${string}`;

/** The answer to a GET, by its path. */
export interface Gets {
  atlas: Topology;
  "v1/stations": { stations: Station[]; next_page_token: string; time: Timestamp };
  "v1/summary": Summary;
  "v1/reservations": { reservations: Reservation[]; next_page_token: string };
  [path: `${ReservationPath}/explanation`]: Explanation;
}

/** The answer to a POST, by its path. */
export interface Posts {
  "v1/quotes": Reservation;
  "v1/reservations": Reservation;
  [path: `${ReservationPath}/${"cancel" | "progress"}`]: Reservation;
  [path: `v1/stations/${string}/retire`]: Station;
  "operator/get_status": AgentStatus;
  "operator/list_slots": { slots: SlotView[] };
  "operator/list_promises": { promises: PromiseView[] };
  "operator/get_schedule": ChargingSchedule;
  "operator/list_swaps": { swaps: SwapRecord[] };
  "operator/get_pack_history": { moves: PackMove[] };
  "operator/add_pack": Consequences;
  "operator/remove_pack": Consequences;
  "operator/set_quarantine": Consequences;
  "operator/set_slot_service": Consequences;
  "operator/set_site_limit": Consequences;
  "operator/set_draining": Consequences;
  "operator/start_swap": { slot: number; pack: PackReading };
  "operator/record_swap": Swap;
}

/** The calls of an agent that the station console makes. */
export type OperatorMethod = MethodOf<keyof Posts>;
type MethodOf<Path> = Path extends `operator/${infer Method}` ? Method : never;
