# promtool test rules rules_test.yml
rule_files: [rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="hyetal"}', values: 1x20 0x20}
      - {series: 'grpc_server_handled_total{job="hyetal", grpc_code="OK"}', values: 0+100x40}
      - {series: 'grpc_server_handled_total{job="hyetal", grpc_code="Internal"}', values: 0x35 1x5}
      - {series: 'grpc_server_handled_total{job="hyetal", grpc_code="ResourceExhausted"}', values: 0x20 0+20x20}
      - {series: 'hyetal_queue_depth{job="hyetal"}', values: 3x20 90x20}
      - {series: 'hyetal_workers{job="hyetal"}', values: 2x40}
    promql_expr_test:
      - {expr: count(ALERTS), eval_time: 19m, exp_samples: []}
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 39m, exp_samples: [{labels: "{}", value: 4}]}
