version: v2
inputs:
  - directory: ../../proto
plugins:
  - local: node_modules/.bin/protoc-gen-ts_proto
    out: src/generated
    strategy: all
    opt: [outputServices=grpc-js, esModuleInterop=true, importSuffix=.js, forceLong=bigint, env=node]
