package dev.fxfs.internal.cluster.rpc;

import dev.fxfs.internal.cluster.kv.Endpoint;
import io.grpc.EquivalentAddressGroup;
import io.grpc.NameResolver;
import io.grpc.NameResolverProvider;
import io.grpc.Status;
import io.grpc.StatusOr;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URLEncoder;
import java.net.UnknownHostException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Looks a server's host up as the JDK does, and uses no proxy. gRPC's own resolver refuses a name
 * with an underscore, which Docker gives to its containers.
 */
final class HostResolvers extends NameResolverProvider {
  private static final String SCHEME = "fxfs";

  static String targetOf(Endpoint server) {
    return SCHEME + ":///" + URLEncoder.encode(server.toString(), StandardCharsets.UTF_8);
  }

  @Override
  public @Nullable NameResolver newNameResolver(URI target, NameResolver.Args args) {
    return SCHEME.equals(target.getScheme())
        ? new Resolver(Endpoint.parse(target.getPath().substring(1)), args)
        : null;
  }

  @Override
  public String getDefaultScheme() {
    return SCHEME;
  }

  @Override
  protected boolean isAvailable() {
    return true;
  }

  /** The lowest, so that it never becomes the default. */
  @Override
  protected int priority() {
    return 0;
  }

  /** gRPC calls it in the channel's synchronization context, which guards the fields. */
  private static final class Resolver extends NameResolver {
    private final Endpoint server;
    private final Executor context;
    private final Executor blocking;
    private @Nullable Listener2 listener;
    private boolean resolving;

    Resolver(Endpoint server, Args args) {
      this.server = server;
      this.context = args.getSynchronizationContext();
      this.blocking = Objects.requireNonNull(args.getOffloadExecutor());
    }

    @Override
    public String getServiceAuthority() {
      return server.toString();
    }

    @Override
    public void start(Listener2 started) {
      listener = started;
      refresh();
    }

    @Override
    public void refresh() {
      if (!resolving) {
        resolving = true;
        blocking.execute(
            () -> {
              ResolutionResult result =
                  ResolutionResult.newBuilder().setAddressesOrError(lookUp()).build();
              context.execute(() -> report(result));
            });
      }
    }

    @Override
    public void shutdown() {
      listener = null;
    }

    private void report(ResolutionResult result) {
      resolving = false;
      if (listener != null) {
        listener.onResult2(result);
      }
    }

    private StatusOr<List<EquivalentAddressGroup>> lookUp() {
      try {
        return StatusOr.fromValue(
            Stream.of(InetAddress.getAllByName(server.host()))
                .map(
                    address ->
                        new EquivalentAddressGroup(new InetSocketAddress(address, server.port())))
                .toList());
      } catch (UnknownHostException e) {
        return StatusOr.fromStatus(Status.UNAVAILABLE.withCause(e));
      }
    }
  }
}
