<?php

declare(strict_types=1);

namespace App;

use Illuminate\Support\Facades\Log;
use Illuminate\Support\Facades\Queue;
use LogicException;
use RuntimeException;

/** What the tests make the application do. */
final class Scenarios
{
    /** @return mixed */
    public static function run(string $name, string $argumentsJson)
    {
        $class = method_exists(self::class, $name) ? self::class : Troubles::class;

        return $class::$name(...json_decode($argumentsJson, true));
    }

    /** @return array{process: int, user: int, elapsedMs: float} */
    public static function events(string $name, int $count, string $level = 'info', int $paddingBytes = 0): array
    {
        $startNs = hrtime(true);
        for ($number = 0; $number < $count; $number++) {
            Log::log($level, "{$name} {$number}", ['padding' => str_repeat('x', $paddingBytes)]);
        }

        return ['process' => getmypid(), 'user' => posix_geteuid(), 'elapsedMs' => (hrtime(true) - $startNs) / 1e6];
    }

    public static function checkout(): void
    {
        Log::withContext(['request_id' => 'r-1']);
        Log::info('Zahlung bestätigt', ['snowflake' => 9007199254740993, 'total' => 30.0]);
        report(new RuntimeException('Gateway timed out', 504, new LogicException('socket closed')));
    }

    /** Laravel's Context facade adds to `extra` through a processor of the logger, as this does. */
    public static function extra(): void
    {
        Log::getLogger()->pushProcessor(function ($record) {
            $record['extra'] = ['trace_id' => 't-1'];

            return $record;
        });
        Log::getLogger()->getHandlers()[0]->pushProcessor(new \Monolog\Processor\PsrLogMessageProcessor());
        Log::info('Order {id}', ['id' => 7]);
    }

    /** @return array<string, int> How many events had left the buffer after each step. Needs logsluice to be down. */
    public static function buffering(): array
    {
        $steps = [
            'two' => fn () => self::events('info', 2),
            'error' => fn () => Log::error('error'),
            'old' => function (): void {
                Log::info('early');
                usleep(1_050_000);
                Log::info('late');
            },
            'large' => fn () => self::events('large', 4, 'info', 10_000),
        ];

        return array_map(function (callable $step): int {
            $step();

            return self::fallbackLines();
        }, $steps);
    }

    /** Needs logsluice to be down. */
    public static function reportBuffering(): void
    {
        $before = self::fallbackLines();
        Log::info('probe');
        Log::info(self::fallbackLines() === $before ? 'buffered' : 'not buffered');
    }

    /** @return list<int> The events that had left the buffer before and after the event. Needs logsluice to be down. */
    public static function endWith(string $event): array
    {
        Log::info('one');
        $before = self::fallbackLines();
        event($event);

        return [$before, self::fallbackLines()];
    }

    public static function late(): void
    {
        app()->terminating(fn () => Log::info('terminating'));
        register_shutdown_function(fn () => Log::info('first shutdown function'));
        Log::info('request');
        register_shutdown_function(fn () => Log::info('last shutdown function'));
        self::onlyInDestructor();
    }

    public static function onlyInDestructor(): void
    {
        app()->instance('late', new class {
            public function __destruct()
            {
                Log::info('destructor');
            }
        });
    }

    public static function exitInShutdownFunction(): void
    {
        register_shutdown_function(function (): void {
            exit;
        });
        Log::info('request');
    }

    /** Errors on many channels, between jobs of the `sync` queue: none of them may bring more time to wait. */
    public static function manyWrites(int $count): float
    {
        $startNs = hrtime(true);
        for ($number = 0; $number < $count; $number++) {
            Log::forgetChannel('logsluice');
            Queue::connection('sync')->push(new ScenarioJob('events', json_encode(["{$number}", 1, 'error', 30_000])));
        }

        return (hrtime(true) - $startNs) / 1e6;
    }

    /** @param  mixed  ...$arguments */
    public static function dispatch(string $name, ...$arguments): void
    {
        Queue::push(new ScenarioJob($name, json_encode($arguments)));
    }

    public static function fork(): void
    {
        Log::error('parent connected');
        Log::info('parent buffered');
        $child = pcntl_fork();
        if ($child === 0) {
            Log::info('child');
            posix_kill(getmypid(), SIGKILL);
        }
        pcntl_waitpid($child, $status);
        Log::info('parent again');
    }

    public static function http(): void
    {
        require base_path('http-snippet.php');
    }

    public static function messagePack(string $socket): void
    {
        $context = ['snowflake' => 9007199254740993, 'total' => 30.0, 'by_id' => [7 => 'seven']];
        fwrite(stream_socket_client("unix://{$socket}"), msgpack_pack(['message' => 'packed', 'context' => $context]));
    }

    private static function fallbackLines(): int
    {
        return array_sum(array_map(fn (string $path): int => count(file($path)), glob(storage_path('logs/*.ndjson'))));
    }
}
