package dev.fxfs.internal.tests.model;

import java.util.Set;
import java.util.function.Consumer;

/** The operations on the whole file system, which change no file. */
public enum EngineOperation implements Operation {
  SYNC(true, fixture -> fixture.vfs().sync()),
  /** A plain {@code sync}, which flushes the host's cache and never reaches the engine. */
  UNHEARD_SYNC(true, Fixture::syncUnheard),
  /** What the engine does by itself a moment after a commit. */
  WRITE_TAIL(false, Fixture::writeTail),
  DEFRAGMENT(false, fixture -> fixture.defragment(/* unshare= */ false)),
  UNSHARE(false, fixture -> fixture.defragment(/* unshare= */ true)),
  COMPACT(false, fixture -> fixture.engine().compact()),
  IDLE_WORK(false, fixture -> fixture.engine().runIdleWork()),
  TRIM(false, fixture -> fixture.engine().trim(fixture.device()::discard)),

  /** Until the next mount, spoils each block as soon as the engine holds it to be reusable. */
  DISCARD(false, fixture -> fixture.engine().discardWith(fixture.device()::discard)),

  VERIFY_REPLAY(true, Fixture::verifyReplay),
  /** With files still open. Only {@link #MOUNT} may follow. */
  UNMOUNT(true, Fixture::unmount) {
    @Override
    public Object onModel(Model model) {
      model.starts.keySet().retainAll(Set.of(""));
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      client.starts.keySet().retainAll(Set.of(""));
      return super.onReal(client);
    }
  },
  MOUNT(true, Fixture::mount);

  private final boolean acknowledges;
  private final Consumer<Fixture> effect;

  EngineOperation(boolean acknowledges, Consumer<Fixture> effect) {
    this.acknowledges = acknowledges;
    this.effect = effect;
  }

  @Override
  public Object onModel(Model model) {
    return DONE;
  }

  @Override
  public Object onReal(Client client) {
    effect.accept(client.fixture());
    return DONE;
  }

  @Override
  public boolean acknowledges() {
    return acknowledges;
  }

  @Override
  public boolean needsSpace() {
    return false;
  }
}
