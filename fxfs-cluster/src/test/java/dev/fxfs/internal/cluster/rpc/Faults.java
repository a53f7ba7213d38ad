package dev.fxfs.internal.cluster.rpc;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Random;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.tikv.shade.io.grpc.Status;

/** What goes wrong between clients and {@link TestServer}s. Safe for use by many threads. */
public final class Faults {
  /** Stands between one request and the server's handling of it. */
  public interface Fault {
    /** Returns the reply, or throws {@link #lost}. May keep {@code handle} and call it later. */
    Object apply(Supplier<Object> handle);
  }

  public static final Fault LOSE_REQUEST =
      handle -> {
        throw lost();
      };

  public static final Fault LOSE_REPLY =
      handle -> {
        handle.get();
        throw lost();
      };

  private record Rule(Predicate<Object> matches, Fault fault, boolean once) {}

  private final List<Rule> rules = new ArrayList<>();
  private long struck;

  public static RuntimeException lost() {
    return Status.UNAVAILABLE.withDescription("lost on the way").asRuntimeException();
  }

  /**
   * Strikes the next request that matches. Rules are tried in the order in which they were made.
   */
  public synchronized void once(Predicate<Object> matches, Fault fault) {
    rules.add(new Rule(matches, fault, true));
  }

  public synchronized void always(Predicate<Object> matches, Fault fault) {
    rules.add(new Rule(matches, fault, false));
  }

  /** Loses this share of all requests, and as large a share of the replies. */
  public void loseAtRandom(double share, long seed) {
    Random random = new Random(seed);
    always(request -> random.nextDouble() < share, LOSE_REQUEST);
    always(request -> random.nextDouble() < share, LOSE_REPLY);
  }

  public synchronized void clear() {
    rules.clear();
  }

  /** How many requests have met a fault. */
  public synchronized long struck() {
    return struck;
  }

  synchronized Fault faultFor(Object request) {
    for (Iterator<Rule> each = rules.iterator(); each.hasNext(); ) {
      Rule rule = each.next();
      if (rule.matches().test(request)) {
        if (rule.once()) {
          each.remove();
        }
        struck++;
        return rule.fault();
      }
    }
    return Supplier::get;
  }
}
