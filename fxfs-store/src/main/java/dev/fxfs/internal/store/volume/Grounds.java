package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.allocator.Allocator;
import dev.fxfs.internal.store.blob.OpenBuckets;
import dev.fxfs.internal.store.forest.Forest;
import dev.fxfs.internal.store.forest.TreeLoader;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;

/**
 * What all volumes of a file system stand on.
 *
 * @param data the device, as file data is counted on it
 * @param draining shared by all that returns space, whose steps may drain each other on a full disk
 * @param secrets makes a source of keys and nonces, which a plain volume never needs
 */
public record Grounds(
    Forest forest,
    Allocator allocator,
    TreeLoader loader,
    BlockDevice data,
    Backing backing,
    ReentrantLock draining,
    Supplier<RandomGenerator> secrets,
    OpenBuckets buckets) {}
