package dev.fxfs.internal.tests.model;

import java.util.List;

/**
 * One step that a crash keeps or loses as a whole. Both methods return results that are equal, or
 * throw an {@link FxfsException} with the same code. A new one is a record here, with its
 * generator, and a line in {@link Actions}.
 */
public interface Operation extends Action {
  /** The result of an operation that has none. */
  String DONE = "done";

  /** Changes {@code model}, which is dropped if this throws. */
  Object onModel(Model model);

  Object onReal(Client client);

  /** Whether its return promises that everything so far survives a crash. */
  default boolean acknowledges() {
    return false;
  }

  /** Whether a disk that is nearly full may refuse it. */
  default boolean needsSpace() {
    return true;
  }

  /** Whether it succeeds on {@code model} by replacing data that no other file shares. */
  default boolean onlyOverwrites(Model model) {
    return false;
  }

  /** The operation that this one amounts to, if it met a limit and returned {@code result}. */
  default Operation cutShort(Object result) {
    return this;
  }

  @Override
  default List<Operation> operations() {
    return List.of(this);
  }
}
