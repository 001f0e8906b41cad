# Prometheus alert rules. docs/runbook.md says what to do about each.
# Where there are several regions, their targets need the label `network`, as in prometheus.yaml.
groups:
  - name: swapgrid
    rules:
      - alert: SwapgridNoLeader
        expr: |
          sum by (network) (swapgrid_optimizer_leading) == 0
          or (count by (network) (swapgrid_ready{service="gateway"})
            unless count by (network) (swapgrid_optimizer_leading))
        for: 30s
        labels: { severity: critical }
        annotations: { summary: "No optimizer leads, so nothing can be reserved" }

      - alert: SwapgridNoStandby
        expr: sum by (network) (swapgrid_ready{service="optimizer"}) == 1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Only one optimizer is ready" }

      - alert: SwapgridLeaderUnsteady
        expr: changes((max by (network) (swapgrid_optimizer_epoch) > 0)[15m:15s]) > 3
        labels: { severity: warning }
        annotations: { summary: "The leader changed {{ $value }} times in 15 minutes" }

      - alert: SwapgridDown
        expr: up{job=~"swapgrid.*"} == 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} cannot be scraped" }

      - alert: SwapgridNotReady
        expr: swapgrid_ready == 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "The {{ $labels.service }} on {{ $labels.instance }} is not ready" }

      - alert: SwapgridLedgerFailing
        expr: increase(swapgrid_ledger_append_failures_total[5m]) > 0
        labels: { severity: critical }
        annotations: { summary: "The ledger could not be written" }

      - alert: SwapgridCallsFailing
        expr: |
          sum by (network) (rate(swapgrid_gateway_calls_total{code=~"unavailable|internal"}[5m]))
          / sum by (network) (rate(swapgrid_gateway_calls_total[5m])) > 0.02
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "{{ $value | humanizePercentage }} of calls fail" }

      - alert: SwapgridCallsLimited
        expr: sum by (network) (rate(swapgrid_gateway_calls_total{code="resource_exhausted"}[5m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Calls are refused for a limit" }

      - alert: SwapgridSlow
        expr: |
          histogram_quantile(0.99, sum by (network, le)
          (rate(swapgrid_gateway_call_seconds_bucket{operation="reserve"}[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "One reservation in a hundred takes over {{ $value | humanizeDuration }}" }

      - alert: SwapgridNoStock
        expr: |
          sum by (network) (rate(swapgrid_reservations_total{status="no_stock"}[15m]))
          / sum by (network) (rate(swapgrid_reservations_total{status=~"assigned|no_stock"}[15m])) > 0.1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "{{ $value | humanizePercentage }} of the drivers who need a pack get none" }

      - alert: SwapgridMessagesSetAside
        expr: increase(swapgrid_optimizer_set_aside_total[10m]) > 0
        labels: { severity: warning }
        annotations: { summary: "The optimizer gets messages that it cannot use" }

      - alert: SwapgridStationsOffline
        expr: max by (network) (swapgrid_stations - swapgrid_stations_online) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "{{ $value }} stations are offline" }

      - alert: SwapgridStationCutOff
        expr: swapgrid_station_broker_connected == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.station }} cannot reach NATS" }

      - alert: SwapgridOutboxFilling
        expr: swapgrid_station_unacknowledged > 10000
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.station }} has {{ $value }} events that the optimizer has not counted" }

      - alert: SwapgridPromisesBroken
        expr: increase(swapgrid_station_events_total{kind="broken"}[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.station }} has broken a promise" }
