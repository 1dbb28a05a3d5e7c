version: v2
inputs:
  - directory: ../../proto
plugins:
  - {local: [go, tool, protoc-gen-go], out: ., opt: module=hyetal}
  - {local: [go, tool, protoc-gen-go-grpc], out: ., opt: module=hyetal}
