package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.ObjectStorage;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Deque;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/**
 * Deletes dead packs, and the leftovers of writers that were killed or fenced. For one thread.
 *
 * <p>Leftovers are listed before a publication, and deleted after it has succeeded. Whoever stored
 * one had started from an older head, and can never publish it. So no clock is involved.
 */
final class PackCollector {
  /** Bounds the work for one publication. */
  private static final int MAX_DEAD_PACKS = 256;

  private static final int DELETES_IN_FLIGHT = 8;

  private final ObjectStorage storage;
  private final PackTable packs;
  private final Executor threads;
  private final long writer;
  private final long firstNewPack;
  private final Set<String> leftovers = new TreeSet<>();
  private long sweepFrom;
  private boolean hasListed;

  PackCollector(
      ObjectStorage storage, PackTable packs, Executor threads, long writer, DeviceHead opened) {
    this.storage = storage;
    this.packs = packs;
    this.threads = threads;
    this.writer = writer;
    firstNewPack = opened.nextPack();
    sweepFrom = opened.sweepFrom();
  }

  /**
   * Lists one page of packs, going on from the last writer's. A killed writer's leftovers lie at
   * the end, so that is always listed.
   */
  void findLeftoversOnce() {
    if (hasListed) {
      return;
    }
    hasListed = true;
    ObjectStorage.ListedPage page = listFrom(sweepFrom);
    PackName last = PackName.ofKey(page.next());
    sweepFrom = last == null ? 0 : last.number();
    if (page.isTruncated()) {
      listFrom(firstNewPack);
    }
  }

  /** Where the next writer goes on listing. */
  long sweepFrom() {
    return sweepFrom;
  }

  /** Deletes some of what both copies of the head no longer use. True if the table has changed. */
  boolean collect() {
    delete(leftovers);
    leftovers.clear();
    List<Pack> dead = packs.marked(TableKey.DEAD, MAX_DEAD_PACKS);
    if (dead.isEmpty() || ReaderPin.anyIn(storage)) {
      return false;
    }
    if (dead.stream().anyMatch(pack -> pack.liveBytes() > 0)) {
      throw FxfsException.corrupt(storage.location() + ": the map takes a live pack for dead");
    }
    delete(dead.stream().flatMap(pack -> pack.keys().stream()).toList());
    dead.forEach(packs::forget);
    return true;
  }

  boolean hasDead() {
    return !packs.marked(TableKey.DEAD, 1).isEmpty();
  }

  private ObjectStorage.ListedPage listFrom(long number) {
    String after = number == 0 ? "" : new PackName(number - 1, -1).key();
    ObjectStorage.ListedPage page = storage.list(PackName.PREFIX, after);
    for (ObjectStorage.Listed object : page.objects()) {
      PackName name = PackName.ofKey(object.key());
      if (name != null && name.writer() != writer) {
        Pack known = packs.find(name.number());
        if (known == null || !known.name().equals(name)) {
          leftovers.add(object.key());
        }
      }
    }
    return page;
  }

  private void delete(Collection<String> keys) {
    Deque<CompletableFuture<Void>> inFlight = new ArrayDeque<>();
    for (String key : keys) {
      if (inFlight.size() == DELETES_IN_FLIGHT) {
        Futures.await(inFlight.remove());
      }
      inFlight.add(CompletableFuture.runAsync(() -> storage.delete(key), threads));
    }
    inFlight.forEach(Futures::await);
  }
}
