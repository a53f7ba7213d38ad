package dev.fxfs.internal.store.mend;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a copy has of the blocks that a query wants.
 *
 * @param blocks as they are stored, by the device block that they belong in
 * @param problem why the copy could not read a part that may have more of them
 */
public record BlockAnswer(Map<Long, byte[]> blocks, @Nullable String problem) {}
