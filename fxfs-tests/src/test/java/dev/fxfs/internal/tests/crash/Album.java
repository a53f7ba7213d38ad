package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tests.model.Client;
import dev.fxfs.internal.tests.model.Fixture;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The snapshots that a session takes while other writers are at work. No one model says what they
 * hold: like a crash, each must show one prefix of all writers' operations. Thread-safe.
 */
final class Album {
  private static final long NEVER = Long.MAX_VALUE;

  private final AtomicLong clock;
  private final List<Shot> shots = new CopyOnWriteArrayList<>();
  private final Map<Integer, Shot> byWriter = new ConcurrentHashMap<>();

  /** A snapshot, and the ticks at which it had been taken, was about to go, and had gone. */
  private static final class Shot {
    private final String name;
    private volatile Promise contents;
    private volatile long taken = NEVER;
    private volatile long going = NEVER;
    private volatile long gone = NEVER;

    Shot(String name, Promise contents) {
      this.name = name;
      this.contents = contents;
    }
  }

  /** What a device must hold that was copied between two ticks. */
  record Moment(Album album, long from, long to) {
    /** Fails unless it does, and adds the snapshots that it has to {@code survivors}. */
    void verify(Fixture fixture, List<Client> clients, Album survivors) {
      List<String> present = fixture.snapshotNames();
      for (Shot shot : album.shots) {
        if (present.contains(shot.name)) {
          assertThat(shot.gone).as("the end of the deleted %s", shot.name).isGreaterThan(from);
          Client.visit(clients, shot.name, shot.contents::verify);
          Shot kept = new Shot(shot.name, shot.contents);
          kept.taken = Long.MIN_VALUE;
          survivors.shots.add(kept);
        } else if (shot.taken <= from && shot.going > to) {
          throw new AssertionError("the snapshot " + shot.name + " is lost");
        }
      }
    }
  }

  Album(AtomicLong clock) {
    this.clock = clock;
  }

  /** Deletes the writer's snapshot, or takes one if it has none. False if the disk is too full. */
  boolean toggle(int writer, Fixture fixture, List<History> histories) {
    long began = clock.incrementAndGet();
    Shot shot = byWriter.remove(writer);
    if (shot != null) {
      shot.going = began;
      fixture.engine().snapshotAdmin().delete(fixture.volumeName(), shot.name);
      shot.gone = clock.incrementAndGet();
      return true;
    }
    shot = new Shot(Fixture.BESIDE + began, new Promise(histories, began, NEVER));
    shots.add(shot);
    try {
      fixture.engine().snapshotAdmin().create(fixture.volumeName(), shot.name);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NO_SPACE) {
        throw e;
      }
      shot.gone = began;
      return false;
    }
    shot.taken = clock.incrementAndGet();
    shot.contents = new Promise(histories, began, shot.taken);
    byWriter.put(writer, shot);
    return true;
  }
}
