groups:
  - name: hyetal
    rules:
      - alert: HyetalDown
        expr: absent(up{job="hyetal"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No Hyetal replica answers.
      - alert: HyetalFailing
        expr: sum(increase(grpc_server_handled_total{job="hyetal", grpc_code=~"Internal|Unknown"}[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: A call failed inside the server. The log has the cause under its request id.
      - alert: HyetalOverloaded
        expr: >-
          sum(rate(grpc_server_handled_total{job="hyetal", grpc_code="ResourceExhausted"}[5m]))
          / sum(rate(grpc_server_handled_total{job="hyetal"}[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of calls are turned away. Add replicas.
      - alert: HyetalQueueLong
        expr: avg_over_time(hyetal_queue_depth{job="hyetal"}[5m]) > 10 * hyetal_workers{job="hyetal"}
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Work has been waiting for workers for ten minutes. Add replicas.
