<?php

declare(strict_types=1);

namespace App;

use DateTimeImmutable;
use Illuminate\Contracts\Support\Arrayable;
use Illuminate\Support\Facades\DB;
use Illuminate\Support\Facades\Log;
use JsonSerializable;
use RuntimeException;

/** Scenarios in which the application, or what it logs, goes wrong. */
final class Troubles
{
    public static function oddValues(): void
    {
        Log::info("caf\xe9", [
            "key\xff" => "a\0b\nc",
            'numbers' => [NAN, -INF, 1.0],
            'resource' => fopen('php://memory', 'r'),
            'date' => new DateTimeImmutable('2026-01-02 03:04:05.678 +02:00'),
            'collection' => collect(['a' => 1]),
            'stringable' => new \SplFileInfo('/tmp/report.pdf'),
            'object' => new class {
                public int $shown = 1;

                private int $hidden = 2;
            },
            'throws' => new class implements JsonSerializable {
                public function jsonSerialize(): array
                {
                    throw new RuntimeException('no');
                }
            },
        ]);
    }

    public static function endlessValues(): void
    {
        $array = [];
        $array['left'] = &$array;
        $array['right'] = &$array;
        $object = (object) [];
        $object->self = $object;
        $exception = new RuntimeException('kept');

        Log::info('array', ['value' => $array, 'exception' => $exception]);
        Log::info('object', ['value' => $object, 'exception' => $exception]);
        Log::info('list', ['value' => range(1, 200_000), 'exception' => $exception]);
        Log::info('text', ['value' => str_repeat('é', 5_000_000), 'exception' => $exception]);
    }

    public static function valueThatLogs(): void
    {
        Log::info('outer', ['value' => new class {
            public function __toString(): string
            {
                Log::info('inner', ['value' => $this]);

                return 'text';
            }
        }]);
    }

    /** @return list<string> What the application's error handler saw while it logged and then raised a warning. */
    public static function watchErrors(): array
    {
        $seen = [];
        set_error_handler(function (int $level, string $message) use (&$seen): void {
            $seen[] = $message;
        });
        Log::error('error');
        trigger_error('the application\'s own', E_USER_WARNING);

        return array_merge($seen, (array) error_get_last());
    }

    public static function throwException(): void
    {
        Log::info('before');
        throw new RuntimeException('thrown');
    }

    public static function exceedTimeLimit(): void
    {
        Log::info('before');
        set_time_limit(1);
        while (true);
    }

    /** Small pieces leave Laravel no memory to report the error with. */
    public static function exhaustMemory(int $pieceBytes): void
    {
        ini_set('memory_limit', '32M');
        $chain = null;
        while (true) {
            $chain = [$chain, str_repeat('x', $pieceBytes)];
        }
    }

    public static function beKilled(): void
    {
        Log::info('before');
        posix_kill(getmypid(), 9);
    }

    public static function badQuery(): void
    {
        DB::select('select * from nowhere');
    }

    public static function render(string $view): void
    {
        view($view)->render();
    }

    public static function exceptionAsMessage(string $password): void
    {
        Log::error(new RuntimeException('No {id} here', 7), ['id' => 1]);
    }

    public static function processorThatThrows(): void
    {
        Log::getLogger()->getHandlers()[0]->pushProcessor(function (): void {
            throw new RuntimeException('no');
        });
        Log::info('private');
    }

    /** @return list<int> What the application still has in the containers that it logged. */
    public static function containers(): array
    {
        $heap = new \SplMinHeap;
        $heap->insert(2);
        $heap->insert(1);
        $queue = new \SplQueue;
        $queue[] = 'first';
        $generator = (fn () => yield 5)();
        Log::info('containers', [
            'array_object' => new \ArrayObject(['a' => new \ArrayIterator([1])]),
            'arrayable' => new class implements Arrayable
            {
                public function toArray(): array
                {
                    return ['b' => 2];
                }
            },
        ] + compact('heap', 'queue', 'generator'));

        return [count($heap), ...$generator];
    }

    public static function hang(): void
    {
        Log::info('before');
        sleep(60);
    }
}
