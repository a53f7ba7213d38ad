package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Calls from several clients, with their times on one clock. It is linearizable if each call can be
 * given an instant within its span such that, in that order, the model gives the same results.
 */
public record History(List<Event> events) {
  /** A search that gets no further with this many states fails, and does not pass for a proof. */
  private static final int MAX_STATES = 2_000_000;

  /** A null result says that the call failed, and may have taken effect at any later time. */
  public record Event(Operation operation, String result, long callNanos, long returnNanos) {
    @Override
    public String toString() {
      String shown = result == null ? "unknown" : result.replaceAll("\0+", "<zeros>");
      return callNanos + ".." + returnNanos + " " + operation + " -> " + shown;
    }
  }

  /** One thread's way to a file system. */
  public interface Client {
    /** Returns null if the outcome is unknown. */
    String perform(Operation operation) throws Exception;
  }

  /**
   * The calls that have their instants are all before {@code next} but those that were {@code
   * skipped}.
   */
  private record Position(int next, List<Integer> skipped, Map<String, String> state) {}

  /** Runs random operations on a thread for each client. Each asks {@code goOn} before each. */
  public static History record(List<? extends Client> clients, long seed, BooleanSupplier goOn) {
    ExecutorService threads = Executors.newFixedThreadPool(clients.size());
    try {
      long start = System.nanoTime();
      List<Future<List<Event>>> runs = new ArrayList<>();
      for (Client client : clients) {
        int number = runs.size();
        Random random = new Random(seed * clients.size() + number);
        runs.add(threads.submit(() -> run(client, number, random, start, goOn)));
      }
      List<Event> events = new ArrayList<>();
      for (Future<List<Event>> run : runs) {
        events.addAll(run.get());
      }
      return new History(events);
    } catch (ExecutionException | InterruptedException e) {
      throw new AssertionError("a client failed", e);
    } finally {
      threads.shutdownNow();
    }
  }

  public void assertLinearizable() {
    events.stream()
        .sorted(Comparator.comparingLong(Event::callNanos))
        .collect(Collectors.groupingBy(event -> event.operation().object()))
        .forEach(History::search);
  }

  private static List<Event> run(
      Client client, int number, Random random, long start, BooleanSupplier goOn) throws Exception {
    List<Event> events = new ArrayList<>();
    while (goOn.getAsBoolean() && !Thread.currentThread().isInterrupted()) {
      Operation operation = Operation.random(random, "<" + number + "." + events.size() + ">");
      long call = System.nanoTime() - start;
      String result = client.perform(operation);
      events.add(new Event(operation, result, call, System.nanoTime() - start));
    }
    return events;
  }

  /** Depth first, and never through one position twice. The events are in the order of calling. */
  private static void search(String object, List<Event> events) {
    Deque<Position> open = new ArrayDeque<>(List.of(new Position(0, List.of(), Map.of())));
    Set<Position> seen = new HashSet<>();
    int furthest = 0;
    while (!open.isEmpty()) {
      Position at = open.pop();
      List<Integer> candidates = candidates(events, at);
      if (at.next() == events.size()
          && candidates.stream().allMatch(index -> events.get(index).result() == null)) {
        return;
      }
      furthest = Math.max(furthest, at.next());
      // What is pushed last is tried first: the call that returned first.
      candidates.sort(Comparator.comparingLong(index -> -endOf(events.get(index))));
      for (int index : candidates) {
        Event event = events.get(index);
        Operation.Outcome outcome = event.operation().applyTo(at.state());
        if (event.result() == null
            ? !outcome.state().equals(at.state())
            : event.result().equals(outcome.result())) {
          Position next = after(at, index, outcome.state());
          if (seen.add(next)) {
            open.push(next);
          }
        }
      }
      if (at.next() < events.size() && events.get(at.next()).result() == null) {
        List<Integer> skipped = Stream.concat(at.skipped().stream(), Stream.of(at.next())).toList();
        Position next = new Position(at.next() + 1, skipped, at.state());
        if (seen.add(next)) {
          open.push(next);
        }
      }
      assertThat(seen.size()).as("states searched for %s", object).isLessThan(MAX_STATES);
    }
    throw new AssertionError(
        events.subList(Math.max(0, furthest - 20), Math.min(events.size(), furthest + 5)).stream()
            .map(Event::toString)
            .collect(Collectors.joining("\n", object + " is not linearizable, near:\n", "")));
  }

  /** The calls without an instant that began before any such call had returned. */
  private static List<Integer> candidates(List<Event> events, Position at) {
    List<Integer> found = new ArrayList<>(at.skipped());
    long end = found.stream().mapToLong(i -> endOf(events.get(i))).min().orElse(Long.MAX_VALUE);
    for (int i = at.next(); i < events.size() && events.get(i).callNanos() <= end; i++) {
      found.add(i);
      end = Math.min(end, endOf(events.get(i)));
    }
    long firstReturn = end;
    found.removeIf(i -> events.get(i).callNanos() > firstReturn);
    return found;
  }

  private static Position after(Position at, int index, Map<String, String> state) {
    List<Integer> skipped = new ArrayList<>(at.skipped());
    skipped.remove(Integer.valueOf(index));
    IntStream.range(at.next(), index).forEach(skipped::add);
    return new Position(Math.max(at.next(), index + 1), skipped, state);
  }

  private static long endOf(Event event) {
    return event.result() == null ? Long.MAX_VALUE : event.returnNanos();
  }
}
