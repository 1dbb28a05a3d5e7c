/** A thin helper over the generated stubs: tokens, retries, and streams that resume. */

import { readFile } from "node:fs/promises";
import { setTimeout as pause } from "node:timers/promises";
import * as grpc from "@grpc/grpc-js";
import type { Evaluation } from "./generated/hyetal/v1/evaluation.js";
import { Model } from "./generated/hyetal/v1/model.js";
import * as pb from "./generated/hyetal/v1/rainfall_service.js";
import { type Chunk, Step } from "./generated/hyetal/v1/series.js";

const RETRIES = 6;

/** What a stream says beside its chunks. */
export interface Result {
  header?: pb.StreamHeader;
  summary: pb.StreamSummary;
}

export function step(seconds: number): Step {
  return Step.create({ duration: { seconds: BigInt(seconds) } });
}

export async function loadModel(path: string): Promise<Model> {
  return Model.fromJSON(JSON.parse(await readFile(path, "utf8"), reviveDuration));
}

/** The generated reader does not know that proto JSON writes a duration as text, such as "3600s". */
function reviveDuration(key: string, value: unknown): unknown {
  const parts = key === "duration" && typeof value === "string" ? /^(\d+)(?:\.(\d{1,9}))?s$/.exec(value) : null;
  return parts ? { seconds: parts[1], nanos: Number((parts[2] ?? "").padEnd(9, "0")) } : value;
}

function mayPass(error: unknown): boolean {
  const { code, details = "" } = error as Partial<grpc.ServiceError>;
  if (code === grpc.status.RESOURCE_EXHAUSTED) return !details.includes("larger than max");
  // A lost connection, or a proxy that loses its server, resets the stream.
  return code === grpc.status.UNAVAILABLE || details.includes("RST_STREAM") || code === grpc.status.CANCELLED;
}

export class Client {
  private readonly stub: pb.RainfallServiceClient;
  private readonly metadata = new grpc.Metadata();

  constructor(address: string, token = "", credentials = grpc.credentials.createInsecure()) {
    const balancing = JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] });
    this.stub = new pb.RainfallServiceClient(address, credentials, { "grpc.service_config": balancing });
    if (token) this.metadata.set("authorization", `Bearer ${token}`);
  }

  close(): void {
    this.stub.close();
  }

  async fit(request: pb.DeepPartial<pb.FitRequest>): Promise<Model> {
    const whole = pb.FitRequest.create(request);
    return (await this.unary<pb.FitResponse>((done) => this.stub.fit(whole, this.metadata, done))).model as Model;
  }

  /** Hands each chunk to `take`, once and in order, also across a broken connection. */
  disaggregate(request: pb.DeepPartial<pb.DisaggregateRequest>, take: (chunk: Chunk) => unknown): Promise<Result> {
    const whole = pb.DisaggregateRequest.create(request);
    return this.follow(whole, take, () => this.stub.disaggregate(whole, this.metadata));
  }

  /** Hands each chunk to `take`, as `disaggregate` does. */
  simulate(request: pb.DeepPartial<pb.SimulateRequest>, take: (chunk: Chunk) => unknown): Promise<Result> {
    const whole = pb.SimulateRequest.create(request);
    return this.follow(whole, take, () => this.stub.simulate(whole, this.metadata));
  }

  async evaluate(messages: pb.DeepPartial<pb.EvaluateRequest>[]): Promise<Evaluation[]> {
    const response = await this.unary<pb.EvaluateResponse>((done) => {
      const stream = this.stub.evaluate(this.metadata, done);
      for (const message of messages) stream.write(pb.EvaluateRequest.create(message));
      stream.end();
    });
    return response.evaluations;
  }

  private unary<T>(start: (done: (error: grpc.ServiceError | null, response: T) => void) => void): Promise<T> {
    return this.retry(
      () => new Promise((resolve, reject) => start((error, response) => (error ? reject(error) : resolve(response)))),
    );
  }

  private follow(
    request: { resumeToken: Buffer },
    take: (chunk: Chunk) => unknown,
    open: () => grpc.ClientReadableStream<pb.SimulateResponse>,
  ): Promise<Result> {
    return this.retry(async (progressed) => {
      const stream = open();
      let header, summary;
      try {
        for await (const part of stream as AsyncIterable<pb.SimulateResponse>) {
          header ??= part.header;
          summary ??= part.summary;
          if (!part.batch) continue;
          for (const chunk of part.batch.chunks) await take(chunk);
          request.resumeToken = part.batch.resumeToken;
          progressed();
        }
      } finally {
        stream.on("error", () => undefined).cancel();
      }
      if (!summary) throw new Error("the stream ended before its summary");
      return { header, summary };
    });
  }

  private async retry<T>(attempt: (progressed: () => void) => Promise<T>): Promise<T> {
    for (let failures = 0; ; failures++) {
      try {
        return await attempt(() => (failures = 0));
      } catch (error) {
        if (failures === RETRIES || !mayPass(error)) throw error;
        await pause((60 + 80 * Math.random()) * 2 ** failures);
      }
    }
  }
}
