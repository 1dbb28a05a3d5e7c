package hyetal.client;

import com.google.protobuf.ByteString;
import com.google.protobuf.util.Durations;
import com.google.protobuf.util.JsonFormat;
import hyetal.v1.Chunk;
import hyetal.v1.ChunkBatch;
import hyetal.v1.DisaggregateRequest;
import hyetal.v1.DisaggregateResponse;
import hyetal.v1.EvaluateRequest;
import hyetal.v1.EvaluateResponse;
import hyetal.v1.Evaluation;
import hyetal.v1.FitRequest;
import hyetal.v1.Model;
import hyetal.v1.RainfallServiceGrpc;
import hyetal.v1.SimulateRequest;
import hyetal.v1.SimulateResponse;
import hyetal.v1.Step;
import hyetal.v1.StreamHeader;
import hyetal.v1.StreamSummary;
import io.grpc.ChannelCredentials;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.stub.BlockingClientCall;
import io.grpc.stub.MetadataUtils;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import java.util.function.Function;

/** A thin helper over the generated stubs: tokens, retries, and streams that resume. */
public final class Client implements AutoCloseable {
  private static final int RETRIES = 6;

  private final ManagedChannel channel;
  private final RainfallServiceGrpc.RainfallServiceBlockingV2Stub stub;

  /** What a stream says beside its chunks. */
  public record Result(StreamHeader header, StreamSummary summary) {}

  private record Part(StreamHeader header, ChunkBatch batch, StreamSummary summary) {}

  private static final class Progress {
    private ByteString token = ByteString.EMPTY;
    private int failures;
  }

  private interface Attempt<T> {
    T run(Progress progress) throws StatusException, InterruptedException;
  }

  /** Opens a client that threads may share. The token may be null. */
  public Client(String address, String token, ChannelCredentials credentials) {
    channel =
        Grpc.newChannelBuilder(address, credentials)
            .defaultLoadBalancingPolicy("round_robin")
            .build();
    Metadata headers = new Metadata();
    if (token != null) {
      var key = Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);
      headers.put(key, "Bearer " + token);
    }
    stub =
        RainfallServiceGrpc.newBlockingV2Stub(channel)
            .withInterceptors(MetadataUtils.newAttachHeadersInterceptor(headers));
  }

  /** A fixed duration as its message. */
  public static Step step(Duration length) {
    return Step.newBuilder().setDuration(Durations.fromNanos(length.toNanos())).build();
  }

  /** Reads a model file. */
  public static Model loadModel(Path path) throws IOException {
    Model.Builder model = Model.newBuilder();
    JsonFormat.parser().merge(Files.readString(path), model);
    return model.build();
  }

  /** Returns the fitted model. */
  public Model fit(FitRequest request) throws StatusException, InterruptedException {
    return retry(progress -> stub.fit(request).getModel());
  }

  /** Hands each chunk to {@code take}, once and in order, also across a broken connection. */
  public Result disaggregate(DisaggregateRequest request, Consumer<Chunk> take)
      throws StatusException, InterruptedException {
    return follow(
        token -> stub.disaggregate(request.toBuilder().setResumeToken(token).build()),
        (DisaggregateResponse r) ->
            new Part(
                r.hasHeader() ? r.getHeader() : null,
                r.hasBatch() ? r.getBatch() : null,
                r.hasSummary() ? r.getSummary() : null),
        take);
  }

  /** Hands each chunk to {@code take}, as {@link #disaggregate} does. */
  public Result simulate(SimulateRequest request, Consumer<Chunk> take)
      throws StatusException, InterruptedException {
    return follow(
        token -> stub.simulate(request.toBuilder().setResumeToken(token).build()),
        (SimulateResponse r) ->
            new Part(
                r.hasHeader() ? r.getHeader() : null,
                r.hasBatch() ? r.getBatch() : null,
                r.hasSummary() ? r.getSummary() : null),
        take);
  }

  /** Sends the messages and returns the findings. */
  public List<Evaluation> evaluate(Iterable<EvaluateRequest> messages)
      throws StatusException, InterruptedException {
    return retry(
        progress -> {
          BlockingClientCall<EvaluateRequest, EvaluateResponse> call = stub.evaluate();
          for (EvaluateRequest message : messages) {
            call.write(message);
          }
          call.halfClose();
          return call.read().getEvaluationsList();
        });
  }

  @Override
  public void close() {
    channel.shutdownNow();
  }

  private <R> Result follow(
      Function<ByteString, BlockingClientCall<?, R>> open,
      Function<R, Part> unpack,
      Consumer<Chunk> take)
      throws StatusException, InterruptedException {
    return retry(
        progress -> {
          BlockingClientCall<?, R> call = open.apply(progress.token);
          StreamHeader header = null;
          StreamSummary summary = null;
          try {
            for (R response = call.read(); response != null; response = call.read()) {
              Part part = unpack.apply(response);
              header = part.header() == null ? header : part.header();
              summary = part.summary();
              if (part.batch() != null) {
                part.batch().getChunksList().forEach(take);
                progress.token = part.batch().getResumeToken();
                progress.failures = 0;
              }
            }
          } finally {
            call.cancel("the reader has left", null);
          }
          if (summary == null) {
            throw Status.DATA_LOSS.withDescription("the stream has no summary").asException();
          }
          return new Result(header, summary);
        });
  }

  private static <T> T retry(Attempt<T> attempt) throws StatusException, InterruptedException {
    for (Progress progress = new Progress(); ; progress.failures++) {
      try {
        return attempt.run(progress);
      } catch (StatusException error) {
        if (progress.failures == RETRIES || !mayPass(error.getStatus())) {
          throw error;
        }
        Thread.sleep(ThreadLocalRandom.current().nextLong(60, 140) << progress.failures);
      }
    }
  }

  private static boolean mayPass(Status status) {
    String cause = String.valueOf(status.getDescription());
    return switch (status.getCode()) {
      case UNAVAILABLE -> true;
      case RESOURCE_EXHAUSTED -> !cause.contains("larger than max");
      // A proxy that loses its server resets the stream.
      default -> cause.contains("RST_STREAM");
    };
  }
}
